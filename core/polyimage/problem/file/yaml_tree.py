"""Read YAML or JSON into lists, dicts and text, and remember where each value stands.

Only PyYAML's event stream is used. So no tag builds an object, and `no`, `010` and `1e-8`
stay the text that was typed.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from polyimage.errors import ProblemError
from polyimage.problem.file.decoding import UNDECODABLE
from polyimage.problem.syntax.faults import KeyPath, quote
from polyimage.problem.syntax.limits import MAX_FILE_BYTES

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MAX_DEPTH = 10
_MAX_VALUES = 60_000
_NOT_TEXT = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
_HINTS = {
    "|": "write an absolute value as abs(x)",
    "-": "indent a list's entries alike, each after '- ', and write a minus sign as in -x",
}
_GENERAL_HINT = "check the indentation, brackets and quotes, and the space after each ':' or '-'"


class Span(NamedTuple):
    """Where a value stands in the file's text."""

    start: int
    end: int
    style: str  # a scalar's opening quote or block sign; "[" for a list or dict in brackets


class Document:
    def __init__(self, text: str, source: str) -> None:
        self.text = text
        self.source = source
        self.spans: dict[KeyPath, Span] = {}
        self.children: dict[KeyPath, list[KeyPath]] = {}
        self.key_starts: dict[KeyPath, int] = {}
        self._anchors: dict[str, tuple[object, int]] = {}
        self._size = 0  # in characters, with aliases written out
        if control := _NOT_TEXT.search(text):
            raise self.error(control.start(), "this is not a text file; save it as plain UTF-8")
        try:
            self.data = self._read_stream(iter(yaml.parse(text, Loader=_LOADER)))
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None

    def error(self, index: int, cause: str) -> ProblemError:
        line = self.text.count("\n", 0, index) + 1
        column = index - self.text.rfind("\n", 0, index)
        return ProblemError(f"{self.source}, line {line}, column {column}: {cause}")

    def _read_stream(self, events: Iterator[Any]) -> object:
        next(events)
        if isinstance(next(events), yaml.StreamEndEvent):
            return None
        data = self._read_value(next(events), events, ())
        for event in events:
            if isinstance(event, yaml.NodeEvent) and getattr(event, "value", None) != "":
                raise self.error(
                    _start(event), "a file holds one problem, but a second starts here"
                )
        return data

    def _read_value(self, event: Any, events: Iterator[Any], path: KeyPath) -> object:
        start, size_before = _start(event), self._size
        if len(path) > _MAX_DEPTH:
            raise self.error(start, f"lists are nested more than {_MAX_DEPTH} deep")
        if len(self.spans) > _MAX_VALUES:
            raise self.error(start, f"the file has more than {_MAX_VALUES:,} values")
        style = "[" if getattr(event, "flow_style", False) else getattr(event, "style", "") or ""
        self.spans[path] = Span(start, event.end_mark.index, style)
        if path:
            self.children.setdefault(path[:-1], []).append(path)
        if isinstance(event, yaml.AliasEvent):
            return self._read_alias(event)
        if event.tag is not None:
            raise self.error(start, f"YAML tags such as {quote(event.tag)} are not supported")
        self._size += 1
        value: object
        if isinstance(event, yaml.ScalarEvent):
            value = self._read_scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._read_list(events, path)
        else:
            value = self._read_dict(events, path)
        if event.anchor is not None:
            self._anchors[event.anchor] = (value, self._size - size_before)
        return value

    def _read_scalar(self, event: Any) -> str:
        if UNDECODABLE in event.value:
            index = max(_start(event), self.text.find(UNDECODABLE, _start(event)))
            raise self.error(index, "this character is not in UTF-8; save the file as UTF-8")
        self._size += len(event.value)
        return str(event.value)

    def _read_alias(self, event: Any) -> object:
        if event.anchor not in self._anchors:
            cause = (
                f"a value that starts with * is a YAML alias, and {quote(event.anchor)} is unset"
            )
            raise self.error(_start(event), cause)
        value, size = self._anchors[event.anchor]
        self._size += size
        if self._size > MAX_FILE_BYTES:
            cause = (
                f"YAML aliases expand the file past {MAX_FILE_BYTES:,} bytes, which is the limit"
            )
            raise self.error(_start(event), cause)
        return value

    def _read_list(self, events: Iterator[Any], path: KeyPath) -> list[object]:
        entries: list[object] = []
        while not isinstance(event := next(events), yaml.SequenceEndEvent):
            entries.append(self._read_value(event, events, (*path, len(entries))))
        return entries

    def _read_dict(self, events: Iterator[Any], path: KeyPath) -> dict[str, object]:
        entries: dict[str, object] = {}
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(_start(event), "a key must be plain text")
            key = self._read_scalar(event)
            if key in entries:
                first = self.text.count("\n", 0, self.key_starts[(*path, key)]) + 1
                cause = f"duplicate key {quote(key)}, first given on line {first}"
                raise self.error(_start(event), cause)
            self.key_starts[(*path, key)] = _start(event)
            entries[key] = self._read_value(next(events), events, (*path, key))
        return entries

    def _syntax_error(self, error: Any) -> ProblemError:
        context = error.context or ""
        # An open quote, an open bracket or a lost colon is only noticed further on.
        is_earlier = any(word in context for word in ("flow", "scalar", "simple key"))
        index = (error.context_mark if is_earlier else error.problem_mark).index
        hint = _HINTS.get(self.text[index : index + 1], _GENERAL_HINT)
        if comment := re.search("^ *//", self.text[: index + 2], re.MULTILINE):
            return self.error(comment.end() - 2, "a comment starts with #, not //")
        return self.error(index, f"not valid YAML ({error.problem}); {hint}")


def _start(event: Any) -> int:
    return int(event.start_mark.index)
