"""Build flat trees, with rational constants folded exactly.

Only numbers are ever combined. `0*(1/x)` and `sqrt(x)^2` stay as typed, because where an
expression is defined is part of its meaning.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from polyimage.problem.syntax.expression import (
    Abs,
    Call,
    Choice,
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
from polyimage.problem.syntax.limits import MAX_DIGITS, MAX_EXPONENT, MAX_ROOT_INDEX

_LARGEST = 10**MAX_DIGITS
_TOO_LONG = f"a number here has more than {MAX_DIGITS} digits, which is the limit"
_ZERO, _ONE, _MINUS_ONE, _TWO = (Number(Fraction(value)) for value in (0, 1, -1, 2))
PI = Product((Number(Fraction(4)), Call("atan", _ONE)))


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


def power(base: Expression, exponent: Expression) -> Expression:
    if not isinstance(exponent, Number) or exponent.value.denominator > MAX_ROOT_INDEX:
        return Call("exp", multiply((exponent, call("log", base))))
    if isinstance(base, Number) and (folded := _rational_power(base.value, exponent.value)):
        return folded
    if abs(exponent.value.numerator) > MAX_EXPONENT:
        raise InputError(f"this exponent is above {MAX_EXPONENT:,}, which is the limit")
    return base if exponent.value == 1 else Power(base, exponent.value)


def whole_power(base: Expression, exponent: Expression) -> Expression:
    """For any base, if the exponent k takes only whole values.

    Away from 0 it is |base|^k, times cos(kπ) for a negative base. At 0 it is 1 for k = 0, it is 0
    for a positive k, and it is not defined for a negative k.
    """
    size = call("abs", base)
    must_not_be_negative = multiply((_ZERO, call("sqrt", exponent)))
    at_zero = add((call("max", add((_ONE, negate(exponent))), _ZERO), must_not_be_negative))
    if size == _ZERO:
        return at_zero
    sign = choice(base, _ONE, Call("cos", multiply((PI, exponent))))
    return choice(negate(size), at_zero, multiply((sign, power(size, exponent))))


def choice(condition: Expression, then: Expression, otherwise: Expression) -> Expression:
    if isinstance(condition, Number):
        return then if condition.value >= 0 else otherwise
    return Choice(condition, then, otherwise)


def call(function: str, x: Expression, *more: Expression) -> Expression:
    def scaled(factor: Fraction | int, value: Expression) -> Expression:
        return multiply((Number(Fraction(factor)), value))

    match function:
        case "min" | "max":
            return extremum(Min if function == "min" else Max, [x, *more])
        case "abs":
            return Number(abs(x.value)) if isinstance(x, Number) else Abs(x)
        case "sqrt":
            return power(x, Number(Fraction(1, 2)))
        case "tan":
            return divide(Call("sin", x), Call("cos", x))
        case "cosh":
            return scaled(Fraction(1, 2), add((Call("exp", x), Call("exp", negate(x)))))
        case "asin":  # by the tangent of half the angle, which has no pole
            run = call("sqrt", add((_ONE, negate(power(x, _TWO)))))
            return scaled(2, Call("atan", divide(x, add((run, _ONE)))))
        case "acos":
            return add((scaled(Fraction(1, 2), PI), negate(call("asin", x))))
        case "atan2":  # the same, for the point mirrored into the right half plane
            y, (x,) = x, more
            length = call("sqrt", add((power(x, _TWO), power(y, _TWO))))
            angle = scaled(2, Call("atan", divide(y, add((length, call("abs", x))))))
            turn = choice(x, _ZERO, choice(y, PI, negate(PI)))
            return add((multiply((choice(x, _ONE, _MINUS_ONE), angle)), turn))
        case "log" if isinstance(x, Number) and x.value <= 0:
            raise InputError("a logarithm, or a power with such an exponent, needs a positive base")
    return Call(function, x)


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
