"""What to tell someone whose expression is refused. Nothing here decides what is accepted."""

import unicodedata
from collections.abc import Collection, Mapping

from polyimage.problem.syntax.faults import quote, shorten, suggestion
from polyimage.problem.syntax.tokens import COMPARISONS, Token

SUPPORTED = (
    "expressions may use + - * / ^, abs, min, max, sqrt, if, pi, exp, log, "
    "sin, cos, tan, asin, acos, atan, atan2, sinh, cosh and tanh"
)
DECIMAL_COMMA = "a comma between digits is unclear: write 1.5 for a decimal, 1500 for thousands"
TRANSCENDENTAL = frozenset(
    {"sin", "cos", "tan", "cot", "asin", "acos", "atan", "atan2", "arcsin", "arccos", "arctan"}
    | {"sinh", "cosh", "tanh", "exp", "log", "ln", "log2", "log10", "erf"}
)
_BEFORE_OPERAND = ("+", "-", "*", "/", "^", "(", ",", *COMPARISONS)
_AFTER_OPERAND = ("*", "/", "^", "superscript", ")")
_ONE_EACH = "write each constraint as an entry of its own"
_BY_SYMBOL = {
    ")": "it closes no '('",
    ",": f"commas only separate the arguments of a function; {_ONE_EACH}",
    "|": "write an absolute value as abs(x)",
    "√": "write a root as sqrt(x)",
    "%": "write a percentage as a decimal, such as 0.05",
    "=<": "write <=",
    "=>": "write >=",
    ":": "in a file, a colon after a key needs a space after it",
    **dict.fromkeys(("!=", "~=", "<>", "≠"), "S must be closed, so compare with <=, >= or =="),
    **dict.fromkeys("[]{}", "group with round brackets"),
    **dict.fromkeys("&;", _ONE_EACH),
    **dict.fromkeys("∈", "write a range as 0 <= x <= 1"),
    **dict.fromkeys("\"'“”‘’", "a file takes straight quotes, around the whole expression"),
    **dict.fromkeys(COMPARISONS, "a comparison belongs between the two sides of a constraint"),
}


def unexpected(token: Token, previous: Token | None) -> str:
    if token.kind == "end":
        if previous is None:
            return "the expression is empty"
        return f"the expression ends after {quote(previous.text)}; something must follow it"
    if token.kind == "number":
        return f"an operator is missing before {quote(token.text)}"
    if not token.text.isprintable():
        return f"unexpected invisible character U+{ord(token.text[0]):04X}; delete it"
    if previous and previous.kind in _BEFORE_OPERAND and token.kind in _AFTER_OPERAND:
        return f"a number or a name is missing after {quote(previous.text)}"
    return f"unexpected {quote(token.text)}; {_BY_SYMBOL.get(token.kind, SUPPORTED)}"


def unknown_name(name: str, names: Mapping[str, object], is_called: bool) -> str:
    if name in names and names[name] is None:
        return (
            f"{quote(name)} is used before it is defined: a definition may use only those above it"
        )
    if name in names:
        return f"{name}(...) is ambiguous, as {quote(name)} is your own name: write {name}*(...)"
    if not is_called and name.lower() in ("abs", "min", "max", "sqrt", "if", *TRANSCENDENTAL):
        return f"{name} needs brackets, as in {name}(...)"
    if name.lower() == "pi":
        return f"unknown name {quote(name)}; did you mean 'pi'?"
    if name in ("e", "E"):
        return f"unknown name {quote(name)}; for Euler's number, write exp(1) or exp(x)"
    if name.lower() in ("inf", "infinity", "oo", "nan"):
        return f"{quote(name)} is not a finite number"
    if name in ("and", "or", "in"):
        return f"{quote(name)} is not supported; {_ONE_EACH}, such as 0 <= x <= 1"
    return f"unknown {'function' if is_called else 'name'} {quote(name)}; " + (
        _look_alike(name, names) or (SUPPORTED if is_called else suggestion(name, names))
    )


def _look_alike(name: str, names: Collection[str]) -> str | None:
    plain = unicodedata.normalize("NFKC", name)
    for known in sorted(names):
        if unicodedata.normalize("NFKC", known) == plain:
            return f"did you mean {quote(known)}, which is typed with other characters?"
    for cut in range(1, min(len(name), 50)):
        if name[:cut] in names and name[cut:] in names:
            return f"did you mean '{name[:cut]}*{shorten(name[cut:])}'?"
    return None
