"""Refuse slips of layout that are valid YAML but would change a problem without a word."""

import re
from itertools import pairwise

from polyimage.problem.file.yaml_tree import Document, Span
from polyimage.problem.syntax.advice import DECIMAL_COMMA
from polyimage.problem.syntax.faults import KeyPath

_FORMULAS = ("constraints", "map", "parameters", "let", "steps")
_STARTS_OPERAND = re.compile(r"[\w.(]")
_ENDS_OPERAND = re.compile(r"[\w.)\]]")
_COMPARISON = re.compile("[<>=≤≥⩽⩾≦≧]")
_ENDS_WITH_NUMBER = re.compile(r"(?<!\w)[0-9]+$")


def check_layout(document: Document) -> None:
    for path, span in document.spans.items():
        if span.style == "[" and path and path[0] in (*_FORMULAS, "region"):
            _check_commas(document, path)
        elif path and path[0] in _FORMULAS:
            _check_dash(document, path, span)
            _check_line_breaks(document, path, span)


def _check_dash(document: Document, path: KeyPath, span: Span) -> None:
    """`-x <= 1`, alone under its key, is one value with a minus sign and not a list."""
    if len(path) == 1 and re.match(r"-\S", document.text[span.start : span.end]):
        raise document.error(span.start, "an entry of a list starts with '-' and then a space")


def _check_line_breaks(document: Document, path: KeyPath, span: Span) -> None:
    """An entry that is indented too far, or lacks its dash, is joined to the one above."""
    first, *others = document.text[span.start : span.end].split("\n")
    above = "" if span.style in ("|", ">") else first.rstrip()
    has_comparison = bool(_COMPARISON.search(above))
    is_listed_output = path[0] != "constraints" and isinstance(path[-1], int) and not span.style
    end = span.start + len(first)
    for line in others:
        start, end = end + 1 + len(line) - len(line.lstrip()), end + 1 + len(line)
        if not (line := line.strip()):
            continue
        compares = bool(_COMPARISON.search(line))
        could_be_entry = (has_comparison and compares) or is_listed_output
        starts_anew = _STARTS_OPERAND.match(line) or (line[0] == "-" and could_be_entry)
        if starts_anew and _ENDS_OPERAND.match(above[-1:]):
            raise document.error(
                start,
                "this line is read as part of the one above. Start a new entry in line with the "
                "others; to continue an expression, end the line above with its operator",
            )
        above, has_comparison = line, has_comparison or compares


def _check_commas(document: Document, path: KeyPath) -> None:
    """Within [...] or {...}, YAML splits at every comma: in `min(x, y)` and in `1,5` too."""
    text = document.text
    spans = [document.spans[child] for child in document.children.get(path, ())]
    for span in spans:
        value = text[span.start : span.end]
        if (
            not span.style
            and value.count("(") > value.count(")")
            and text.startswith(",", span.end)
        ):
            cause = "YAML splits this expression at the comma; put quotes around it"
            raise document.error(span.end, cause)
    if any(text.startswith(", ", span.end) for span in spans):
        for left, right in pairwise(spans):
            tail = text[max(left.start, left.end - 30) : left.end]
            is_tight = right.start == left.end + 1 and text[right.start].isdigit()
            if is_tight and _ENDS_WITH_NUMBER.search(tail):
                raise document.error(left.end, DECIMAL_COMMA)
