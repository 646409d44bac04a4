"""Turn the values of a file or of a Python call into text and lists."""

import sys
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real

from polyimage.problem.faults import InputError
from polyimage.problem.limits import MAX_DIGITS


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


def fraction_text(numerator: int, denominator: int) -> str:
    if max(abs(numerator), denominator) > 10**MAX_DIGITS:
        raise InputError(f"a number here has more than {MAX_DIGITS} digits, which is the limit")
    return str(Fraction(numerator, denominator))


def decimal_text(digits: str) -> str:
    """Without an exponent, since `2e-05` is ambiguous beside a variable named e."""
    number = Decimal(digits)
    if not number.is_finite():
        raise InputError(f"{digits} is not a finite number")
    return format(number, "f") if abs(number.adjusted()) <= MAX_DIGITS else digits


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
