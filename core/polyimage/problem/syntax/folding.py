"""Build flat trees, with rational constants folded exactly.

Only numbers are ever combined. `0*(1/x)` and `sqrt(x)^2` stay as typed, because where an
expression is defined is part of its meaning.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from polyimage.problem.syntax.expression import (
    Abs,
    Expression,
    Max,
    Min,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
)
from polyimage.problem.syntax.faults import InputError
from polyimage.problem.syntax.limits import MAX_DEGREE, MAX_DIGITS, MAX_ROOT_INDEX

_LARGEST = 10**MAX_DIGITS
_TOO_LONG = f"a number here has more than {MAX_DIGITS} digits, which is the limit"
_ZERO, _ONE, _MINUS_ONE = (Number(Fraction(value)) for value in (0, 1, -1))


def literal(text: str) -> Number:
    """The exact value of a decimal such as `0.1` or `1e-3`."""
    exponent = text.lower().partition("e")[2]
    if len(text) > 2 * MAX_DIGITS or abs(int(exponent or 0)) > 2 * MAX_DIGITS:
        raise InputError(_TOO_LONG)
    return _number(Fraction(text))


def add(terms: Iterable[Expression]) -> Expression:
    constant = _ZERO
    rest: list[Expression] = []
    for term in terms:
        for part in term.terms if isinstance(term, Sum) else (term,):
            if isinstance(part, Number):
                constant = part if constant is _ZERO else _number(constant.value + part.value)
            else:
                rest.append(part)
    if constant.value or not rest:
        rest.append(constant)
    return rest[0] if len(rest) == 1 else Sum(tuple(rest))


def multiply(factors: Iterable[Expression]) -> Expression:
    constant = _ONE
    rest: list[Expression] = []
    for factor in factors:
        for part in factor.factors if isinstance(factor, Product) else (factor,):
            if isinstance(part, Number):
                constant = part if constant is _ONE else _number(constant.value * part.value)
            else:
                rest.append(part)
    if constant.value != 1 or not rest:
        rest.insert(0, constant)
    return rest[0] if len(rest) == 1 else Product(tuple(rest))


def negate(expression: Expression) -> Expression:
    return multiply((_MINUS_ONE, expression))


def divide(numerator: Expression, denominator: Expression) -> Expression:
    if not isinstance(denominator, Number):
        return Quotient(numerator, denominator)
    if denominator.value == 0:
        raise InputError("division by zero")
    return multiply((Number(1 / denominator.value), numerator))


def power(base: Expression, exponent: Fraction) -> Expression:
    if exponent.denominator > MAX_ROOT_INDEX:
        raise InputError(
            f"this exponent needs a root of index above {MAX_ROOT_INDEX}, which is the limit; "
            f"write a simple fraction, such as ^({exponent.limit_denominator(12)})"
        )
    if isinstance(base, Number) and (folded := _rational_power(base.value, exponent)):
        return folded
    if abs(exponent.numerator) > MAX_DEGREE:
        raise InputError(f"this power has a degree above {MAX_DEGREE}, which is the limit")
    return base if exponent == 1 else Power(base, exponent)


def absolute(argument: Expression) -> Expression:
    return Number(abs(argument.value)) if isinstance(argument, Number) else Abs(argument)


def extremum(kind: type[Min] | type[Max], arguments: Sequence[Expression]) -> Expression:
    values = [argument.value for argument in arguments if isinstance(argument, Number)]
    if len(values) == len(arguments):
        return Number(min(values) if kind is Min else max(values))
    return kind(tuple(arguments))


def _number(value: Fraction) -> Number:
    if abs(value.numerator) > _LARGEST or value.denominator > _LARGEST:
        raise InputError(_TOO_LONG)
    return Number(value)


def _rational_power(base: Fraction, exponent: Fraction) -> Number | None:
    """The real value of base^exponent, or None if it is irrational."""
    if base == 0 and exponent < 0:
        raise InputError("division by zero")
    if base < 0 and exponent.denominator % 2 == 0:
        raise InputError("an even root of a negative number is not real")
    top = _exact_root(abs(base.numerator), exponent.denominator)
    bottom = _exact_root(base.denominator, exponent.denominator)
    if top is None or bottom is None:
        return None
    if (max(top, bottom).bit_length() - 1) * abs(exponent.numerator) > _LARGEST.bit_length():
        raise InputError(_TOO_LONG)
    return _number(Fraction(-top if base < 0 else top, bottom) ** exponent.numerator)


def _exact_root(value: int, index: int) -> int | None:
    if index == 1 or value < 2:
        return value
    root = 1 << -(-value.bit_length() // index)
    while (excess := root**index - value) > 0:  # Newton's method, from above
        root = ((index - 1) * root + value // root ** (index - 1)) // index
    return root if excess == 0 else None
