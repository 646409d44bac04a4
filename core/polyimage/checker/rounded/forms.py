"""Affine forms: what a quantity can be as its inputs range over a box, for k boxes at once.

A form says that for some e in [-1, 1]^n, which all the forms of one box share,

    |value - linear[0] - Σ linear[i]·e_i| <= error   and   -top[0] <= value <= top[1]

wherever the quantity is defined. Each operation is a linear combination of its operands, plus a
remainder that is bounded on their intervals. A NaN means "unknown": it fails every test, and
`settled` widens it to infinity.
"""

from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from typing import Any, Self

import numpy as np

from polyimage.checker.rounded.taylor_tables import at_points

Array = np.typing.NDArray[np.float64]
EPSILON = 2.0**-52  # twice the relative error of one operation
SMALLEST = 1e-150  # no interval's end is nearer to 0 without being 0, so products cannot underflow
UNDERFLOW = 1e-290  # covers all that underflows in one operation's linear part
LEAST_NORMAL = 2.0**-1022  # covers an allowance for rounding that underflows before it is scaled up
CEILINGS: Any = {"sin": 1, "cos": 1, "tanh": 1, "atan": 1.5707963268, "exp": [[0], [np.inf]]}
SIDES = np.array([[-1.0], [1.0]])


def up(values: Array) -> Array:
    """Above the true value of anything that two roundings turned into `values`."""
    return values + 2 * EPSILON * abs(values)


def middle_and_radius(top: Array) -> tuple[Array, Array]:
    middle = (top[1] - top[0]) / 2
    return middle, up(np.maximum(top[1] - middle, top[0] + middle))


class Form:
    def __init__(self, linear: Array, error: Array, top: Array) -> None:
        self.linear, self.error, self.top = linear, error, top  # (1 + n, k), (k,), (2, k)
        self.radius = abs(linear[1:]).sum(axis=0) + error
        self.size = self.radius + abs(linear[0])

    @staticmethod
    def length(inputs: int) -> int:
        """Of the linear part, on a box."""
        return 1 + inputs

    @staticmethod
    def highest(linear: Array) -> Array:
        """A bound on a linear part, but for the rounding of one sum over it."""
        return linear[0] + abs(linear[1:]).sum(axis=0)

    @classmethod
    def settled(cls, linear: Array, error: Array, top: Any = np.inf) -> Self:
        """The interval and the affine part, each sharpened by the other."""
        form = cls(linear, error, top)
        reach = form.radius + (len(linear) + 3) * EPSILON * form.size
        top = np.fmin(np.fmin(top, reach + SIDES * linear[0]), np.inf)
        form.top = top = np.where(abs(top) < SMALLEST, (top > 0) * SMALLEST, top)
        is_sharp = (error <= top[0] + top[1] + 64 * EPSILON * form.size) & (form.size < np.inf)
        if is_sharp.all():
            return form
        middle, radius = middle_and_radius(top)
        linear = np.where(is_sharp, linear, 0)
        linear[0] += np.where(~is_sharp & (radius < np.inf), middle, 0)
        return cls(linear, np.where(is_sharp, error, np.fmin(abs(radius), np.inf)), top)

    @classmethod
    def combination(
        cls, terms: Sequence[tuple[Any, Self]], constant: Any, remainder: Any, top: Any = np.inf
    ) -> Self:
        """Σ slope · form + constant ± remainder. Slopes and constant may be rounded once."""
        rounding = (len(terms) + 4) * EPSILON
        linear, error = terms[0][0] * terms[0][1].linear, remainder + rounding * abs(constant)
        linear[0] += constant
        for slope, form in terms[1:]:
            linear += slope * form.linear
        for slope, form in terms:
            error = error + abs(slope) * (form.error + rounding * form.size + LEAST_NORMAL)
        return cls.settled(linear, error * (1 + rounding) + UNDERFLOW, top)

    @classmethod
    def sum(cls, terms: Sequence[tuple[float, Self]], ends: Array) -> Self:
        """Plus a constant whose `top` is `ends`. Sums are rounded on their own size: 0 stays 0."""
        constant, remainder = float(ends[1, 0]), float(ends[0, 0] + ends[1, 0])
        for slope, form in terms:
            part = form.top if slope > 0 else form.top[::-1]
            if type(slope) is not int:
                part = up(abs(slope) * part) if abs(slope) > SMALLEST else up(SMALLEST * abs(part))
            ends = up(ends + part)
        return cls.combination(terms, constant, remainder, ends)

    def times(self, other: Self) -> Self:
        """x·y = b·x + a·y - a·b + (x - a)(y - b), about the middles a and b."""
        (a, r), (b, s) = middle_and_radius(self.top), middle_and_radius(other.top)
        return self.combination([(b, self), (a, other)], -a * b, r * s, self.top_of_product(other))

    def top_of_product(self, other: Self) -> Array:
        # A product 0·inf is skipped: the values themselves are finite.
        alike, unlike = self.top * other.top, self.top * other.top[::-1]
        top = np.array([np.fmax(unlike[0], unlike[1]), np.fmax(alike[0], alike[1])])
        return up(np.fmax(top, -np.array([np.fmin(*alike), np.fmin(*unlike)])))

    def max(self, other: Self) -> Self:
        """With d = x - y and 0 <= s <= 1:  0 <= max(x, y) - s·x - (1 - s)·y <= max((1-s)d, -sd)."""
        below, above = self.sum([(1, self), (-1, other)], 0 * SIDES).top.clip(0)
        share = np.rint(np.nan_to_num(above / (above + below), nan=0.5) * 2**20) / 2**20
        half = np.maximum((1 - share) * above, share * below) / 2
        top = [np.minimum(self.top[0], other.top[0]), np.maximum(self.top[1], other.top[1])]
        return self.combination([(share, self), (1 - share, other)], half, up(half), np.array(top))

    def choice(self, side: Self, then: Self, otherwise: Self) -> Self:
        """This is the condition. Its sign decides, unless the side is fixed at 1 or 0."""
        is_then, is_otherwise = side.top[0] <= -1, side.top[1] <= 0
        is_open = ~is_then & ~is_otherwise
        is_then = is_then | is_open & (self.top[0] <= 0)
        is_otherwise = is_otherwise | is_open & (self.top[1] < 0)
        top = np.where(is_otherwise, otherwise.top, np.maximum(then.top, otherwise.top))
        error = np.where(is_then, then.error, np.where(is_otherwise, otherwise.error, np.inf))
        return self.settled(
            np.where(is_then, then.linear, otherwise.linear),
            error,
            np.where(is_then, then.top, top),
        )

    def taken(self, columns: Any) -> Self:
        form = copy(self)
        vars(form).update({k: v.take(columns, -1) for k, v in vars(self).items() if v is not None})
        return form

    def within(self, top: Array) -> Self:
        """Where the quantity is known to lie within `top`."""
        form = copy(self)
        form.top = np.fmin(self.top, np.where(abs(top) < SMALLEST, (top > 0) * SMALLEST, top))
        return form

    def merged(self, symbols: slice, into: int | None = None) -> Self:
        """These symbols join the error, which may then become a symbol that nothing else holds."""
        linear = self.linear.copy()
        error = (self.error + abs(linear[symbols]).sum(axis=0)) * (1 + len(linear) * EPSILON)
        linear[symbols] = 0
        if into is not None:
            linear[into], error = (
                np.where(error < np.inf, error, 0),
                np.where(error < np.inf, 0, error),
            )
        return type(self)(linear, error, self.top)

    def call(self, function: str) -> Self:
        """A chord, from which the function strays by at most |f''|·radius²/2."""
        points = SIDES * self.top
        points = points.clip(0) if function == "log" else points
        unit = points[0] if function == "log" else 1  # of x, in which f'' cannot overflow
        bow = up(up((points[1] - points[0]) / unit) ** 2 / 8)
        is_wave = function in ("sin", "cos")
        values, doubt = at_points(function, np.where(is_wave & ~(bow < 2), 0, points))
        top = up(SIDES * values + doubt)  # the others rise
        if is_wave:
            top = up(up(np.max(SIDES[:, None] * values + doubt, axis=1)) + bow)
        top = np.fmin(top, CEILINGS.get(function, np.inf))
        if function == "log":
            bend = np.array([[1.0], [0.0]])  # the `top` of f''
        elif function in ("atan", "tanh"):  # |f''| <= 2.6|x|/(1 + x²)², with the sign of -x
            near = np.maximum(-self.top.min(axis=0), 0)
            bend = np.fmin(2.7 * self.top[::-1].clip(0) / (1 + near**2) ** 2, 0.8) + SMALLEST
        else:
            bend = top[::-1] if is_wave else top
        above, below = bend.clip(0) * bow  # f'' < 0 lifts it above the chord
        slope = np.where(bow > 0, (values[1] - values[0]) / (points[1] - points[0]), 0)
        rest = values - slope * points
        least, most = rest.min(axis=0) - below, rest.max(axis=0) + above
        size = (abs(values) + abs(slope * points)).sum(axis=0) + above + below
        remainder = (most - least) / 2 + doubt.max(axis=0) + 8 * EPSILON * size + SMALLEST
        return self.combination([(slope, self)], (most + least) / 2, remainder, top)

    def power(self, exponent: Fraction) -> Self:
        """Where g(x) = x^p - slope·x is convex or concave, it lies between its values at the ends
        and its tangent in the middle. Elsewhere only the interval is kept."""
        p, is_odd = float(exponent), exponent.numerator % 2 == 1
        low, high = 0.0 - self.top[0], -(0.0 - self.top[1])  # a zero gets the sign of its inside
        if exponent.denominator % 2 == 0:
            low, high = np.where(low > 0, low, 0.0), np.where(high > 0, high, 0.0)
        middle, radius = middle_and_radius(np.array([-low, high]))
        points, is_across = np.array([low, high, middle]), (low < 0) & (high > 0)
        values, doubt = _power(abs(points), exponent)
        values = np.copysign(values, points) if is_odd else values
        top = np.array([-np.minimum(values[0], values[1]), np.maximum(values[0], values[1])])
        if p < 0:
            top[1 - is_odd :, is_across] = np.inf
        elif not is_odd:
            top[0, is_across] = 0
        slope = np.where(high > low, (values[1] - values[0]) / (high - low), 0)
        tangent = np.where(middle == 0, 0 if p > 1 else np.nan, p * values[2] / middle)
        stray = (abs(tangent - slope) + doubt * abs(tangent)) * radius
        rest = values - slope * points
        least = np.minimum(np.minimum(rest[0], rest[1]), rest[2] - stray)
        most = np.maximum(np.maximum(rest[0], rest[1]), rest[2] + stray)
        size = abs(values).sum(axis=0) + abs(slope) * (abs(low) + abs(high)) + stray
        remainder = (most - least) / 2 + doubt * size + SMALLEST
        if is_odd or p < 1:
            remainder[is_across] = np.inf
        top += doubt * abs(top)
        return self.combination([(slope, self)], (most + least) / 2, remainder, top)


def _power(sizes: Array, exponent: Fraction) -> tuple[Array, float]:
    """sizes^exponent, and a generous bound on the relative error. Underflow gives 1e-300."""
    base, doubt, index = sizes, 2 * EPSILON, exponent.denominator
    if index == 2:
        base = np.sqrt(sizes)
    elif index > 2:  # the platform's pow is only a guess, until its power is compared
        base, doubt = sizes ** (1 / index), 2.0**-42
        again = _whole_power(base, index)
        base = np.where((abs(again - sizes) <= doubt * sizes) | (again == sizes), base, np.nan)
    values = _whole_power(1 / base if exponent < 0 else base, abs(exponent.numerator))
    values = np.where((sizes > 0) & (values < 1e-300), 1e-300, values)
    return values, (abs(exponent.numerator) + 4) * doubt


def _whole_power(base: Array, power: int) -> Array:
    if power == 1:
        return base
    half = _whole_power(base, power // 2)
    return half * half * base if power % 2 else half * half
