"""Write Python's numbers in the syntax of problem files."""

from decimal import Decimal
from fractions import Fraction

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.syntax.limits import MAX_DIGITS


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
