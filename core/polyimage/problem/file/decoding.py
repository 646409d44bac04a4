"""Get a problem file's text, however an editor saved it."""

import codecs
import json
import re
from pathlib import Path

from polyimage.errors import ProblemError
from polyimage.problem.syntax.limits import MAX_FILE_BYTES

UNDECODABLE = "\ufffd"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark starts the same way
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACE = re.compile("[\t\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_LINE_END = re.compile("\r{0,2}\n|[\r\x85\u2028\u2029]")
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # copied along from a Markdown page
# JSON escapes a character such as 𝑥 in two halves, which YAML does not join.
_SURROGATE_PAIR = re.compile(r"\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")


def read_text(path: Path) -> str:
    """The text with plain spaces and line ends. Bytes that are not text become UNDECODABLE."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ProblemError(f"{path}: cannot read the problem file: {cause}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ProblemError(f"{path}: the file is over {MAX_FILE_BYTES:,} bytes, which is the limit")
    text = data.decode(_encoding(data), errors="replace").rstrip("\x1a")  # DOS's end of file
    text = _FENCE.sub("", _INVISIBLE.sub("", _LINE_END.sub("\n", text)))
    if text.lstrip().startswith("{"):
        text = _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)
    return _SPACE.sub(" ", _indent_with_spaces(text))


def _indent_with_spaces(text: str) -> str:
    """A tab is one level of indentation, as wide as the file's other lines make a level."""
    widths = map(len, re.findall(r"^ +(?=[^\s#])", text, re.MULTILINE))
    level = min(min(widths, default=1), 8)
    return re.sub(r"^ *\t[ \t]*", lambda tabs: tabs[0].expandtabs(level), text, flags=re.MULTILINE)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # A problem starts with an ASCII character, which UTF-16 pairs with a zero byte.
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"
