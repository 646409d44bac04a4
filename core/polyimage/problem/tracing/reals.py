"""Arithmetic and functions of real values, with NumPy's meaning."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing import intervals
from polyimage.problem.tracing.conditions import both, choose, compare
from polyimage.problem.tracing.intervals import EVERYTHING, Interval
from polyimage.problem.tracing.nodes import (
    domain_of,
    equals,
    is_whole,
    may_stay_zero,
    range_of,
    record,
)
from polyimage.problem.tracing.stand_ins import Comparison, Negation, Real, RealLike, Truth, key_of

NONNEGATIVE = Interval(0.0, math.inf)
UNIT = Interval(-1.0, 1.0)


class Function(NamedTuple):
    on_floats: Callable[..., np.ndarray]
    domain: Interval = EVERYTHING  # outside it, NumPy gives NaN
    range: Interval | None = None  # None for a monotone function


FUNCTIONS = {
    "sqrt": Function(np.sqrt, NONNEGATIVE),
    "exp": Function(np.exp),
    "log": Function(np.log, NONNEGATIVE),
    "sin": Function(np.sin, range=UNIT),
    "cos": Function(np.cos, range=UNIT),
    "tan": Function(np.tan, range=EVERYTHING),
    "asin": Function(np.arcsin, UNIT),
    "acos": Function(np.arccos, UNIT),
    "atan": Function(np.arctan),
    "sinh": Function(np.sinh),
    "cosh": Function(np.cosh, range=Interval(1.0, math.inf)),
    "tanh": Function(np.tanh),
}


def derived(
    operation: str,
    operands: tuple[RealLike, ...],
    range: Interval,
    requires: Truth = True,
    keeps_whole: bool = False,
) -> Real:
    """The result of an operation that is NaN where an operand is, or where `requires` fails."""
    domain = both(reduce(both, map(domain_of, operands)), requires)
    return record(operation, operands, range, domain, keeps_whole and all(map(is_whole, operands)))


def within(value: RealLike, domain: Interval) -> Truth:
    """Tests that the bounds already settle are left out."""
    known = range_of(value)
    above = known.low >= domain.low or compare(">=", value, domain.low)
    below = known.high <= domain.high or compare("<=", value, domain.high)
    return both(above, below)


def add(a: RealLike, b: RealLike) -> RealLike:
    if not isinstance(a, Real) and not isinstance(b, Real):
        return a + b
    if equals(a, 0):
        return b
    if equals(b, 0):
        return a
    return derived("+", (a, b), intervals.add(range_of(a), range_of(b)), keeps_whole=True)


def subtract(a: RealLike, b: RealLike) -> RealLike:
    if not isinstance(b, Real) or equals(a, 0):
        return add(a, negative(b))
    return derived("-", (a, b), intervals.subtract(range_of(a), b.range), keeps_whole=True)


def negative(a: RealLike) -> RealLike:
    if isinstance(a, Real) and a.operation == "*" and equals(a.operands[0], -1):
        return a.operands[1]
    return 0 if equals(a, 0) else multiply(-1, a)


def multiply(a: RealLike, b: RealLike) -> RealLike:
    if not isinstance(a, Real) and not isinstance(b, Real):
        return a * b
    for factor, other in ((a, b), (b, a)):
        if equals(factor, 1):
            return other
        if equals(factor, 0) and _is_always_finite(other):  # 0*NaN and 0*inf are NaN
            return 0
    factors = [intervals.absolute(range_of(a))] * 2 if a is b else [range_of(a), range_of(b)]
    return derived("*", (a, b), intervals.multiply(*factors), keeps_whole=True)


def _is_always_finite(value: RealLike) -> bool:
    return isinstance(value, Real) and value.domain is True and not value.may_be_infinite


def divide(a: RealLike, b: RealLike) -> RealLike:
    if equals(b, 0):
        raise InputError("division by zero")
    if not isinstance(a, Real) and not isinstance(b, Real):
        return a / b
    if equals(b, 1):
        return a
    known = intervals.multiply(range_of(a), intervals.reciprocal(range_of(b)))
    quotient = derived("/", (a, b), known)
    quotient.may_be_infinite |= may_stay_zero(b)
    return quotient


def call(name: str, x: RealLike) -> RealLike:
    function = FUNCTIONS[name]
    if not isinstance(x, Real):
        return float(function.on_floats(float(x)))
    known = function.range or intervals.monotone(function.on_floats, x.range, function.domain)
    value = derived(name, (x,), known, requires=within(x, function.domain))
    value.may_be_infinite |= name == "log" and may_stay_zero(x)
    return value


def exact_log(number: int) -> Real:
    """The logarithm as text, since a float would round it."""
    return derived("log", (number,), Interval(math.log(number), math.log(number)))


def absolute(x: RealLike) -> RealLike:
    if not isinstance(x, Real):
        return -x if x < 0 else x
    value = derived("abs", (x,), intervals.absolute(x.range), keeps_whole=True)
    value.has_plateaus = True  # as in x + abs(x)
    return value


def atan2(y: RealLike, x: RealLike) -> RealLike:
    if not isinstance(y, Real) and not isinstance(x, Real):
        return math.atan2(y, x)
    return derived("atan2", (y, x), Interval(-math.pi, math.pi))


def extremum(name: str, a: RealLike, b: RealLike) -> RealLike:
    """np.maximum or np.minimum, which are NaN if either operand is."""
    pick, neutral = (np.maximum, -math.inf) if name == "max" else (np.minimum, math.inf)
    if not isinstance(a, Real) and not isinstance(b, Real):
        return float(pick(float(a), float(b)))
    if equals(a, neutral):
        return b
    if equals(b, neutral):
        return a
    known = Interval(*pick(range_of(a), range_of(b)).tolist())
    value = derived(name, (a, b), known, keeps_whole=True)
    value.has_plateaus = True
    return value


def chosen(condition: Truth, then: RealLike, otherwise: RealLike) -> RealLike:
    """A choice that is a maximum or a minimum is written as one, since that has no jump."""
    if isinstance(condition, Negation):
        return chosen(condition.operand, otherwise, then)
    if (
        not isinstance(condition, Comparison)
        or condition.guard is not True
        or condition.sign == "=="
    ):
        return choose(condition, then, otherwise)
    larger, smaller = condition.left, condition.right
    if "<" in condition.sign:
        larger, smaller = smaller, larger
    # Each of these has a first entry that is the greater where the condition holds.
    ordered = [(larger, smaller), (negative(smaller), negative(larger))]
    if equals(smaller, 0) or equals(larger, 0):
        positive = larger if equals(smaller, 0) else negative(smaller)
        ordered.append((positive, negative(positive)))
    given = key_of(then), key_of(otherwise)
    for first, second in ordered:
        if given in ((key_of(first), key_of(second)), (key_of(second), key_of(first))):
            return extremum("max" if given[0] == key_of(first) else "min", then, otherwise)
    return choose(condition, then, otherwise)


def extremum_ignoring_nan(name: str, a: RealLike, b: RealLike) -> RealLike:
    """np.fmax or np.fmin."""
    if domain_of(a) is False:
        return b
    if domain_of(b) is False:
        return a
    return choose(domain_of(a), choose(domain_of(b), extremum(name, a, b), a), b)


def step(x: RealLike, below: RealLike, at_zero: RealLike, above: RealLike) -> RealLike:
    """A value for each sign of x."""
    value = choose(compare(">", x, 0), above, choose(compare("<", x, 0), below, at_zero))
    return add(value, multiply(0, x))  # NaN where x is
