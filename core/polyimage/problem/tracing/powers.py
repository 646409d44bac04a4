"""Powers of real values, where NumPy and the text have different rules.

NumPy gives NaN for a negative base, unless the exponent is whole. The text takes the real root for
p/q with odd q, and needs a positive base for an exponent that is not such a fraction.
"""

import math
from fractions import Fraction

import numpy as np

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.syntax.limits import MAX_ROOT_INDEX
from polyimage.problem.tracing import intervals, reals
from polyimage.problem.tracing.conditions import choose, compare
from polyimage.problem.tracing.intervals import EVERYTHING
from polyimage.problem.tracing.nodes import equals, may_stay_zero, range_of, require_finite
from polyimage.problem.tracing.reals import NONNEGATIVE, derived, within
from polyimage.problem.tracing.stand_ins import Real, RealLike

LARGEST_TYPED_DENOMINATOR = 12  # the float 1/3 stands for the fraction that it was typed as
MOST_WHOLE_EXPONENTS = 16  # that are written out one by one


def power(base: RealLike, exponent: RealLike) -> RealLike:
    if equals(exponent, 0) or equals(base, 1):
        return 1  # even if the other is NaN
    if isinstance(exponent, Real):
        return _traced_power(base, exponent)
    if not isinstance(base, Real):
        return float(np.power(float(base), float(exponent)))
    require_finite(exponent)
    fraction = _as_fraction(exponent)
    if fraction.denominator == 1:
        return _whole_power(base, fraction.numerator)
    return _fractional_power(base, fraction)


def cube_root(x: RealLike) -> RealLike:
    if not isinstance(x, Real):
        return math.cbrt(x)
    return derived("^", (x, Fraction(1, 3)), intervals.monotone(np.cbrt, x.range, EVERYTHING))


def _as_fraction(exponent: int | float | Fraction) -> Fraction:
    simple = Fraction(exponent).limit_denominator(LARGEST_TYPED_DENOMINATOR)
    return simple if float(simple) == exponent else Fraction(str(exponent))


def _whole_power(base: Real, exponent: int) -> Real:
    if exponent == 1:
        return base
    known = base.range if exponent % 2 else intervals.absolute(base.range)
    known = intervals.monotone(lambda ends: ends ** float(abs(exponent)), known, EVERYTHING)
    if exponent > 0:
        return derived("^", (base, exponent), known, keeps_whole=True)
    value = derived("^", (base, exponent), intervals.reciprocal(known))
    value.may_be_infinite |= may_stay_zero(base)
    return value


def _fractional_power(base: Real, exponent: Fraction) -> RealLike:
    is_root = exponent.denominator <= MAX_ROOT_INDEX
    if is_root and exponent.denominator % 2 and base.range.low < 0:
        # The square root takes the negative bases out of the text's real root.
        root = reals.call("sqrt", base)
        assert isinstance(root, Real)
        return _fractional_power(root, 2 * exponent)
    known = intervals.monotone(lambda ends: ends ** float(exponent), base.range, NONNEGATIVE)
    written = exponent if exponent.denominator <= LARGEST_TYPED_DENOMINATOR else float(exponent)
    value = derived("^", (base, written), known, requires=within(base, NONNEGATIVE))
    if may_stay_zero(base) and exponent < 0:
        value.may_be_infinite = True
    elif may_stay_zero(base) and not is_root:
        return _extended_to_zero(base, value)
    return value


def _traced_power(base: RealLike, exponent: Real) -> RealLike:
    if equals(base, math.e):
        return reals.call("exp", exponent)
    if range_of(base).low > 0:
        return derived("^", (base, exponent), NONNEGATIVE)
    if exponent.is_constant:
        # The parser puts in a parameter's value, and only then is the domain known.
        value = derived("^", (base, exponent), EVERYTHING)
        value.may_be_infinite = True
        return value
    if range_of(base).low < 0 or may_stay_zero(base):
        if exponent.cases is not None:
            condition, then, otherwise = exponent.cases
            return choose(condition, power(base, then), power(base, otherwise))
        if exponent.is_whole:
            return _power_for_each_whole(base, exponent)
    if not isinstance(base, Real):
        if base < 0 or exponent.range.low < 0:
            raise InputError(f"{base} to this power is not finite for most exponents")
        return reals.step(exponent, 1, 1, 0)
    value = derived("^", (base, exponent), NONNEGATIVE, requires=within(base, NONNEGATIVE))
    if not may_stay_zero(base):
        return value
    if exponent.range.low > 0:
        return reals.add(_extended_to_zero(base, value), reals.multiply(0, exponent))
    value.may_be_infinite = True
    return choose(compare(">", exponent, 0), _extended_to_zero(base, value), value)


def _power_for_each_whole(base: RealLike, exponent: Real) -> RealLike:
    low, high = exponent.range
    if not high - low <= MOST_WHOLE_EXPONENTS:
        value = derived("^", (base, exponent), EVERYTHING)
        value.may_be_infinite |= may_stay_zero(base)
        return value
    chosen = power(base, math.ceil(high))
    for whole in reversed(range(math.floor(low), math.ceil(high))):
        chosen = choose(compare("<=", exponent, whole + 0.5), power(base, whole), chosen)
    return reals.add(chosen, reals.multiply(0, exponent))  # NaN where the exponent is


def _extended_to_zero(base: RealLike, value: Real) -> RealLike:
    """For a positive exponent. The square root is 0 at 0 and undefined below, as the power is."""
    return choose(compare(">", base, 0), value, reals.call("sqrt", base))
