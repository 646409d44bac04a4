"""Refuse slips of layout that are valid YAML but would change a problem without a word."""

import re
from itertools import pairwise

from polyimage.problem.advice import DECIMAL_COMMA
from polyimage.problem.document import Document, Span
from polyimage.problem.faults import KeyPath
from polyimage.problem.tokens import COMPARISONS, tokenize

_STARTS_OPERAND = ("number", "name", "(")
_ENDS_OPERAND = ("number", "name", ")", "superscript")


def check_layout(document: Document) -> None:
    for path, span in document.spans.items():
        if span.style == "[" and path[:1] in (("constraints",), ("map",), ("region",)):
            _check_commas(document, path)
        elif path[:1] in (("constraints",), ("map",)):
            _check_dash(document, path, span)
            _check_line_breaks(document, path, span)


def _check_dash(document: Document, path: KeyPath, span: Span) -> None:
    """`-x <= 1`, alone under its key, is one value with a minus sign and not a list."""
    if len(path) == 1 and re.match(r"-\S", document.text[span.start : span.end]):
        raise document.error(span.start, "an entry of a list starts with '-' and then a space")


def _check_line_breaks(document: Document, path: KeyPath, span: Span) -> None:
    """An entry that is indented too far, or lacks its dash, is joined to the one above."""
    first, *others = document.text[span.start : span.end].split("\n")
    if not others:
        return
    before = [] if span.style in ("|", ">") else [token.kind for token in tokenize(first)[:-1]]
    has_comparison = any(kind in COMPARISONS for kind in before)
    end = span.start + len(first)
    for line in others:
        start, end = end + 1 + len(line) - len(line.lstrip()), end + 1 + len(line)
        if not line.strip():
            continue
        kinds = [token.kind for token in tokenize(line)[:-1]]
        compares = any(kind in COMPARISONS for kind in kinds)
        is_listed = path[0] == "map" and isinstance(path[-1], int) and not span.style
        could_be_entry = (has_comparison and compares) or is_listed
        starts_anew = kinds[0] in _STARTS_OPERAND or (kinds[0] == "-" and could_be_entry)
        if before and before[-1] in _ENDS_OPERAND and starts_anew:
            raise document.error(
                start,
                "this line is read as part of the one above. Start a new entry in line with the "
                "others; to continue an expression, end the line above with its operator",
            )
        before, has_comparison = kinds, has_comparison or compares


def _check_commas(document: Document, path: KeyPath) -> None:
    """Within [...] or {...}, YAML splits at every comma: in `min(x, y)` and in `1,5` too."""
    text = document.text
    spans = [document.spans[child] for child in document.children.get(path, ())]
    for span in spans:
        value = text[span.start : span.end]
        if not span.style and value.count("(") > value.count(")") and text.startswith(",", span.end):
            cause = "YAML splits this expression at the comma; put quotes around it"
            raise document.error(span.end, cause)
    gaps = [(left, text[left.end : right.start]) for left, right in pairwise(spans)]
    if any(gap.startswith(", ") for _, gap in gaps):
        for left, _ in gaps:
            last = tokenize(text[left.start : left.end])[-2:][0]
            if last.kind == "number" and re.fullmatch(",[0-9]", text[left.end : left.end + 2]):
                raise document.error(left.end, DECIMAL_COMMA)
