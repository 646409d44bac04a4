"""Arithmetic with a running bound on rounding errors, at many points at once.

A ball holds both the exact value and what any reasonable floating-point evaluation would give.
A NaN centre means surely undefined. An infinite radius means unknown: the point is within rounding
of a domain's edge, or a value is near overflow. A radius of 0 means exact.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

ROUNDING = 2.0**-47  # 64 roundings for each operation, as library functions may take several
UNDERFLOW = 1e-300
LARGEST = 1e150  # the product of two larger values may overflow
LARGEST_EXACT_WHOLE = 2.0**53
_MONOTONE = {"exp": np.exp, "log": np.log, "atan": np.arctan, "sinh": np.sinh, "tanh": np.tanh}
_PERIODIC = {"sin": np.sin, "cos": np.cos}


class Ball(NamedTuple):
    centre: np.ndarray
    radius: np.ndarray

    def is_undefined(self) -> np.ndarray:
        return np.isnan(self.centre)

    def is_known(self) -> np.ndarray:
        return np.isfinite(self.radius) & ~self.is_undefined()

    def is_positive(self) -> np.ndarray:
        return self.centre > self.radius

    def is_nonnegative(self) -> np.ndarray:
        return self.centre >= self.radius

    def is_negative(self) -> np.ndarray:
        return self.centre < -self.radius

    def is_zero(self) -> np.ndarray:
        return (self.centre == 0) & (self.radius == 0)


def exact(values: np.ndarray) -> Ball:
    return Ball(values, np.zeros(len(values)))


def number(value: Fraction, count: int) -> Ball:
    centre = float(value)
    radius = 0.0 if centre == value else ROUNDING * abs(centre)
    return Ball(np.full(count, centre), np.full(count, radius))


def add(terms: Sequence[Ball]) -> Ball:
    """The bound holds for any order of summation."""
    centres, radii = _stacked(terms)
    centre, size = centres.sum(axis=0), abs(centres).sum(axis=0)
    rounding = np.where(_are_whole(centres, size), 0, (len(terms) - 1) * ROUNDING * size)
    radius = radii.sum(axis=0) + rounding
    if len(terms) == 2:
        # Two equal balls are taken for one quantity, so max(x, 0.1) - 0.1 can be exactly 0.
        radius = np.where((centre == 0) & (radii[0] == radii[1]), 0, radius)
    return _result(centre, radius, terms)


def multiply(factors: Sequence[Ball]) -> Ball:
    product = factors[0]
    for factor in factors[1:]:
        a, b = product.centre, factor.centre
        centre = a * b
        spread = abs(a) * factor.radius + abs(b) * product.radius + product.radius * factor.radius
        is_exact = _are_whole(np.array([a, b]), abs(centre)) | product.is_zero() | factor.is_zero()
        is_exact &= spread == 0
        is_exact |= (abs(a) == 1) | (abs(b) == 1)
        rounding = np.where(is_exact, 0, ROUNDING * abs(centre) + UNDERFLOW)
        product = _result(centre, spread + rounding, (product, factor))
    return product


def divide(numerator: Ball, denominator: Ball) -> Ball:
    centre = numerator.centre / denominator.centre
    clearance = abs(denominator.centre) - denominator.radius
    radius = (numerator.radius + abs(centre) * denominator.radius) / clearance
    radius += np.where(numerator.is_zero(), 0, ROUNDING * abs(centre) + UNDERFLOW)
    radius = np.where(clearance > 0, radius, np.inf)
    return _result(centre, radius, (numerator, denominator), denominator.is_zero())


def power(base: Ball, exponent: Fraction) -> Ball:
    def real_power(x: np.ndarray) -> np.ndarray:
        size = abs(x) ** float(exponent)
        return np.copysign(size, x) if exponent.numerator % 2 else size

    centre, radius = _through(real_power, base)
    # A float exponent is rounded too, and the logarithm of the result magnifies that.
    radius += ROUNDING * abs(centre * np.log(abs(centre) + UNDERFLOW))
    radius += np.where(base.is_zero(), 0, UNDERFLOW)
    is_outside = np.zeros(len(centre), dtype=bool)
    if exponent.denominator % 2 == 0:
        radius = np.where(base.is_nonnegative(), radius, np.inf)
        is_outside |= base.is_negative()
    if exponent < 0:
        radius = np.where(abs(base.centre) > base.radius, radius, np.inf)
        is_outside |= base.is_zero()
    elif exponent.numerator % 2 == 0:  # not monotone across 0
        radius = np.where(abs(base.centre) < base.radius, np.maximum(radius, centre), radius)
    return _result(centre, radius, (base,), is_outside)


def call(function: str, x: Ball) -> Ball:
    if function in _PERIODIC:
        centre = _PERIODIC[function](x.centre)
        return _result(centre, x.radius + ROUNDING * abs(centre), (x,))
    centre, radius = _through(_MONOTONE[function], x)
    if function == "log":
        return _result(centre, radius, (x,), x.is_negative() | x.is_zero())
    return _result(centre, radius + (UNDERFLOW if function == "exp" else 0), (x,))


def absolute(x: Ball) -> Ball:
    return Ball(abs(x.centre), x.radius)


def negative(x: Ball) -> Ball:
    return Ball(-x.centre, x.radius)


def maximum(arguments: Sequence[Ball]) -> Ball:
    centres, radii = _stacked(arguments)
    may_win = centres + radii >= (centres - radii).max(axis=0)
    return _result(centres.max(axis=0), np.where(may_win, radii, 0).max(axis=0), arguments)


def minimum(arguments: Sequence[Ball]) -> Ball:
    return negative(maximum([negative(argument) for argument in arguments]))


def choice(condition: Ball, then: Ball, otherwise: Ball) -> Ball:
    """Within rounding of the jump, either side may be taken."""
    gap = abs(then.centre - otherwise.centre)
    centre, radius = then.centre, gap + then.radius + otherwise.radius
    centre = np.where(np.isnan(gap), 0, centre)
    for is_taken, side in (
        (condition.is_nonnegative(), then),
        (condition.is_negative(), otherwise),
    ):
        centre = np.where(is_taken, side.centre, centre)
        radius = np.where(is_taken, side.radius, radius)
    return _result(centre, radius, (condition,), np.isnan(centre))


def _through(function: Callable[[np.ndarray], np.ndarray], x: Ball) -> Ball:
    """For a function that is monotone on the ball."""
    centre = function(x.centre)
    below, above = function(x.centre - x.radius), function(x.centre + x.radius)
    spread = np.maximum(abs(below - centre), abs(above - centre))
    return Ball(centre, spread + ROUNDING * abs(centre))


def _stacked(balls: Sequence[Ball]) -> Ball:
    return Ball(np.array([x.centre for x in balls]), np.array([x.radius for x in balls]))


def _are_whole(operands: np.ndarray, size: np.ndarray) -> np.ndarray:
    return (operands == np.rint(operands)).all(axis=0) & (size < LARGEST_EXACT_WHOLE)


def _result(
    centre: np.ndarray,
    radius: np.ndarray,
    operands: Sequence[Ball],
    is_outside_domain: np.ndarray | bool = False,
) -> Ball:
    """An undefined operand makes the result undefined, and else an unknown one makes it unknown."""
    is_unknown = ~(abs(centre) + radius < LARGEST)
    is_undefined = is_outside_domain
    for operand in operands:
        is_unknown |= operand.radius == np.inf
        is_undefined = is_undefined | np.isnan(operand.centre)
    centre = np.where(is_undefined, np.nan, np.where(is_unknown, 0, centre))
    return Ball(centre, np.where(is_unknown, np.inf, radius))
