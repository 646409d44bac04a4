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


def tokenize(text: str) -> list[Token]:
    """Never fails: a character with no meaning is a token of its own, for the parser to refuse."""
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word = str(match.lastgroup), match.group()
        if kind == "symbol":
            kind = _SPELLINGS.get(word, word)
        elif kind != "name":
            word = word.translate(_PLAIN_NUMBER)
        tokens.append(Token(kind, word, *match.span()))
    tokens.append(Token("end", "", len(text), len(text)))
    return tokens


def count_tokens(text: str) -> int:
    return _TOKEN.subn("", text)[1]


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None
