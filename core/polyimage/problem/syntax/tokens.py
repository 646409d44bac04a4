"""Split an expression into numbers, names and operators."""

import re
from typing import NamedTuple

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_NOT_LETTERS = _SUPERSCRIPTS + "¼-¾⅐-⅟"  # \w takes these, but they are numbers
_NAME = rf"[^\W\d{_NOT_LETTERS}](?:[^\W{_NOT_LETTERS}]|[\u0300-\u036f])*(?:\[[0-9]+\])*"
_DIGITS = r"[0-9]+(?:_[0-9]{3})*"
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<name>{_NAME})"
    rf"|(?P<superscript>⁻?[{_SUPERSCRIPTS}]+)"
    r"|(?P<symbol>\*\*|[<>=!~]=|=[<>]|<>|\S)"
)
_NAMED = re.compile(_NAME)
_LONGEST_NUMBER = 1000  # characters; longer ones are refused for their digits
_PLAIN_NUMBER = str.maketrans(_SUPERSCRIPTS + "⁻−", "0123456789--", "_")
_SPELLINGS = {
    "**": "^",
    "=": "==",
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    **dict.fromkeys("÷∕", "/"),
}

COMPARISONS = ("<=", ">=", "==", "<", ">")


class Token(NamedTuple):
    kind: str  # "number", "name", "superscript", "end", or an operator in its plain spelling
    text: str
    start: int
    end: int
    # A number such as `2e1` or `2_000` also reads as a shorter one, and a name that follows it.
    splits: tuple[tuple[str, str], ...] = ()


def tokenize(text: str) -> list[Token]:
    """Never fails: a character with no meaning is a token of its own, for the parser to refuse."""
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word = str(match.lastgroup), match.group()
        if kind == "symbol":
            kind = _SPELLINGS.get(word, word)
        elif kind != "name":
            word = word.translate(_PLAIN_NUMBER)
        splits = _splits(match) if kind == "number" and not match.group().isdigit() else ()
        tokens.append(Token(kind, word, *match.span(), splits))
    tokens.append(Token("end", "", len(text), len(text)))
    return tokens


def _splits(number: re.Match[str]) -> tuple[tuple[str, str], ...]:
    text, start = number.string, number.start()
    ends = range(start + 1, min(number.end(), start + _LONGEST_NUMBER))
    names = (_NAMED.match(text, end) for end in ends)
    return tuple((text[start : name.start()], name.group()) for name in names if name)


def count_tokens(text: str) -> int:
    return _TOKEN.subn("", text)[1]


def is_name(text: str) -> bool:
    return _NAMED.fullmatch(text) is not None
