"""Turn the values of a file or of a Python call into text and lists."""

import sys
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from numbers import Rational, Real

from polyimage.problem.numerals import decimal_text, fraction_text
from polyimage.problem.syntax.faults import InputError


def is_sympy(value: object) -> bool:
    """True for a SymPy expression. Whoever holds one has already imported SymPy."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic) and not _is_collection(value)


def as_text(value: object, what: str) -> str:
    """Text as it is; numbers and SymPy objects in the syntax of problem files."""
    if isinstance(value, str):
        return str(value)
    if is_sympy(value):
        from polyimage.problem.from_sympy import sympy_text

        return sympy_text(value)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"expected {what}, not {describe(value)}")
    if isinstance(value, Rational):
        return fraction_text(int(value.numerator), int(value.denominator))
    return decimal_text(str(value))


def as_list(value: object, what: str) -> list[object]:
    """The entries of an ordered collection; one lone value is a list of one."""
    if value is None or isinstance(value, Mapping | Set | bytes):
        raise InputError(f"expected a list of {what}, not {describe(value)}")
    if _is_collection(value):
        return list(value)  # type: ignore[call-overload,no-any-return]
    return [value]


def describe(value: object) -> str:
    if value is None or (isinstance(value, str) and not value):
        return "an empty value"
    if isinstance(value, Mapping):
        return "'key: value' pairs"
    if isinstance(value, Set):
        return "a set, which has no order"
    if isinstance(value, list | tuple):
        return "a list"
    return "a single value" if isinstance(value, str) else f"a value of type {type(value).__name__}"


def _is_collection(value: object) -> bool:
    if isinstance(value, str) or getattr(value, "ndim", None) == 0:
        return False
    return isinstance(value, Iterable) or getattr(value, "is_Matrix", False) is True
