"""Affine forms: what a quantity can be as its inputs range over a box, for k boxes at once.

An interval [low, high] is stored as its *top*: the pair (-low, high). Both entries are upper
bounds, one on -x and one on x. So both are rounded up, the top of a sum is the sum of the tops,
that of an intersection is their minimum, and that of -x is the pair reversed.

A form says that for some *symbols* e in [-1, 1]^n, which all the forms of one box share,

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

from polyimage.checker.rounded.arrays import Array, Indices, Mask
from polyimage.checker.rounded.rounding import (
    EPSILON,
    LEAST_NORMAL,
    UNDERFLOW,
    sum_error,
    up,
    up_size,
)
from polyimage.checker.rounded.taylor_tables import at_points

SMALLEST = 1e-150  # no interval's end is nearer to 0 without being 0, so products cannot underflow
# An affine part is kept though its error exceeds its interval's width by this share of its size.
# That is a preference, and no allowance: either choice is sound.
TOLERATED = 64 * EPSILON
# The `top` of a function's whole range.
CEILINGS: dict[str, float | Array] = {
    "sin": 1,
    "cos": 1,
    "tanh": 1,
    "atan": 1.5707963268,
    "exp": np.array([[0], [np.inf]]),
}
SIDES = np.array([[-1.0], [1.0]])  # SIDES·(low, high) is a `top`, and the other way round

PerBox = Array | float  # a number for each box, or one for all


def _clear_of_underflow(top: Array) -> Array:
    """With its tiny entries rounded up, to 0 or to SMALLEST."""
    return np.where(abs(top) < SMALLEST, (top > 0) * SMALLEST, top)


def middle_and_radius(top: Array) -> tuple[Array, Array]:
    middle = (top[1] - top[0]) / 2
    return middle, up(np.maximum(top[1] - middle, top[0] + middle))


class Form:
    def __init__(self, linear: Array, error: Array, top: Array) -> None:
        self.linear, self.error, self.top = linear, error, top  # (1 + n, k), (k,), (2, k)
        # Neither of these is rounded up: whoever uses them allows for that.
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
        reach = form.radius + sum_error(form.size, len(linear) + 3)
        top = np.fmin(np.fmin(top, reach + SIDES * linear[0]), np.inf)  # fmin passes over a NaN
        form.top = top = _clear_of_underflow(top)
        is_sharp = (error <= top[0] + top[1] + TOLERATED * form.size) & (form.size < np.inf)
        if is_sharp.all():
            return form
        # Where the interval says more, the affine part becomes its middle ± its radius.
        middle, radius = middle_and_radius(top)
        linear = np.where(is_sharp, linear, 0)
        linear[0] += np.where(~is_sharp & (radius < np.inf), middle, 0)
        return cls(linear, np.where(is_sharp, error, np.fmin(abs(radius), np.inf)), top)

    @classmethod
    def combination(
        cls, terms: Sequence[tuple[Any, Self]], constant: Any, remainder: Any, top: Any = np.inf
    ) -> Self:
        """Σ slope · form + constant ± remainder. Slopes and constant may be rounded once."""
        # A term is rounded in its slope, its product and each addition. In the error, two more
        # additions come before the product.
        roundings = len(terms) + 4
        slope, form = terms[0]
        linear = slope * form.linear
        linear[0] += constant
        for slope, form in terms[1:]:
            linear += slope * form.linear
        error = remainder + sum_error(abs(constant), roundings)
        for slope, form in terms:
            # The allowance may itself underflow, and a large slope would scale that loss up.
            own_error = form.error + sum_error(form.size, roundings) + LEAST_NORMAL
            error = error + abs(slope) * own_error
        return cls.settled(linear, up_size(error, roundings) + UNDERFLOW, top)

    @classmethod
    def sum(cls, terms: Sequence[tuple[float, Self]], ends: Array) -> Self:
        """Σ slope · form, plus a constant whose `top` is `ends`.

        Each partial sum of the intervals is rounded by a share of its own size. So an end that is
        exactly 0 stays 0, as that of x - 1 must for x >= 1, if its root is to be defined.
        """
        constant, remainder = float(ends[1, 0]), float(ends[0, 0] + ends[1, 0])
        top = ends
        for slope, form in terms:
            part = form.top if slope > 0 else form.top[::-1]
            if type(slope) is not int:  # else it is ±1, and exact
                part = up(abs(slope) * part) if abs(slope) > SMALLEST else up(SMALLEST * abs(part))
            top = up(top + part)
        return cls.combination(terms, constant, remainder, top)

    def times(self, other: Self) -> Self:
        """x·y = b·x + a·y - a·b + (x - a)(y - b), about the middles a and b."""
        a, r = middle_and_radius(self.top)
        b, s = middle_and_radius(other.top)
        return self.combination([(b, self), (a, other)], -a * b, r * s, self.top_of_product(other))

    def top_of_product(self, other: Self) -> Array:
        """The products of like ends are values of x·y, and those of unlike ends of -x·y."""
        # A product 0·inf is a NaN, and is skipped: the values themselves are finite.
        alike, unlike = self.top * other.top, self.top * other.top[::-1]
        top = np.array([np.fmax(unlike[0], unlike[1]), np.fmax(alike[0], alike[1])])
        return up(np.fmax(top, -np.array([np.fmin(*alike), np.fmin(*unlike)])))

    def max(self, other: Self) -> Self:
        """With d = x - y and 0 <= s <= 1:  0 <= max(x, y) - s·x - (1 - s)·y <= max((1-s)d, -sd)."""
        below, above = self.sum([(1, self), (-1, other)], 0 * SIDES).top.clip(0)
        # The best s, cut to 20 bits so that 1 - s is exact.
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

    def taken(self, columns: Indices) -> Self:
        """On these of the boxes. A subclass's own arrays are taken too."""
        form = copy(self)
        for name, values in vars(self).items():
            if values is not None:
                setattr(form, name, values.take(columns, -1))
        return form

    def negated(self, is_negated: Mask) -> Self:
        """On these of the boxes. That is exact."""
        form = copy(self)
        form.linear = np.where(is_negated, -self.linear, self.linear)
        form.top = np.where(is_negated, self.top[::-1], self.top)
        return form

    def within(self, top: Array) -> Self:
        """Where the quantity is known to lie within `top`."""
        form = copy(self)
        form.top = np.fmin(self.top, _clear_of_underflow(top))
        return form

    def narrowed(self, top: Array) -> Self:
        """The same, but an affine part that says less than the new interval gives way to it."""
        form = copy(self)  # which keeps a subclass's own arrays
        vars(form).update(vars(Form.settled(self.linear, self.error, np.fmin(self.top, top))))
        return form

    def merged(self, symbols: slice, into: int | None = None) -> Self:
        """Move these symbols into the error, and then the error into the symbol `into`, if given.

        The first is always sound: Σ linear[i]·e_i is at most Σ |linear[i]| in size. The second
        gives e_into a new meaning: this quantity's deviation from the rest of its linear part, over
        the error. So the symbol must be 0 in this form, and in every form that is later combined
        with it but does not derive from it. `slots` shows how a chain of steps ensures that.
        """
        linear = self.linear.copy()
        error = up_size(self.error + abs(linear[symbols]).sum(axis=0), len(linear))
        linear[symbols] = 0
        if into is not None:
            is_finite = error < np.inf
            linear[into] = np.where(is_finite, error, 0)
            error = np.where(is_finite, 0, error)
        return type(self)(linear, error, self.top)

    def call(self, function: str) -> Self:
        """A chord, from which the function strays by at most |f''|·bow, with bow = width²/8."""
        points = SIDES * self.top
        unit: PerBox = 1
        if function == "log":  # in units of its lower end, f'' lies in [-1, 0] and cannot overflow
            points = points.clip(0)
            unit = points[0]
        bow = up(up((points[1] - points[0]) / unit) ** 2 / 8)
        is_wave = function in ("sin", "cos")
        # On a wide interval any values of a wave will do, since its bow covers all of [-1, 1].
        values, doubt = at_points(function, np.where(is_wave & ~(bow < 2), 0, points))
        if is_wave:
            top = up(up(np.max(SIDES[:, None] * values + doubt, axis=1)) + bow)
        else:  # the others rise
            top = up(SIDES * values + doubt)
        top = np.fmin(top, CEILINGS.get(function, np.inf))
        above, below = self._bend(function, top).clip(0) * bow  # f'' < 0 lifts it above the chord
        slope = np.where(bow > 0, (values[1] - values[0]) / (points[1] - points[0]), 0)
        rest = values - slope * points
        least, most = rest.min(axis=0) - below, rest.max(axis=0) + above
        size = (abs(values) + abs(slope * points)).sum(axis=0) + above + below
        remainder = (most - least) / 2 + doubt.max(axis=0) + sum_error(size, 8) + SMALLEST
        return self.combination([(slope, self)], (most + least) / 2, remainder, top)

    def _bend(self, function: str, top_of_value: Array) -> Array:
        """The `top` of f'' on this interval."""
        if function == "log":
            return np.array([[1.0], [0.0]])
        if function in ("atan", "tanh"):  # |f''| <= 2.6|x|/(1 + x²)², with the sign of -x
            near = np.maximum(-self.top.min(axis=0), 0)
            return np.fmin(2.7 * self.top[::-1].clip(0) / (1 + near**2) ** 2, 0.8) + SMALLEST
        if function in ("sin", "cos"):  # f'' = -f
            return top_of_value[::-1]
        return top_of_value  # f'' = f, for exp and sinh

    def power(self, exponent: Fraction) -> Self:
        """Where g(x) = x^p - slope·x is convex or concave, it lies between its values at the ends
        and its tangent in the middle. Elsewhere only the interval is kept."""
        p, is_odd = float(exponent), exponent.numerator % 2 == 1
        low, high = 0.0 - self.top[0], -(0.0 - self.top[1])  # a zero gets the sign of its inside
        if exponent.denominator % 2 == 0:
            low, high = np.where(low > 0, low, 0.0), np.where(high > 0, high, 0.0)
        middle, radius = middle_and_radius(np.array([-low, high]))
        points = np.array([low, high, middle])
        is_across = (low < 0) & (high > 0)
        values, doubt = _power(abs(points), exponent)
        if is_odd:
            values = np.copysign(values, points)

        top = np.array([-np.minimum(values[0], values[1]), np.maximum(values[0], values[1])])
        if p < 0 and is_odd:
            top[:, is_across] = np.inf
        elif p < 0:
            top[1, is_across] = np.inf
        elif not is_odd:
            top[0, is_across] = 0
        top += doubt * abs(top)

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
        return self.combination([(slope, self)], (most + least) / 2, remainder, top)


def _power(sizes: Array, exponent: Fraction) -> tuple[Array, float]:
    """sizes^exponent, and a bound on the relative error. Underflow gives 1e-300.

    Each factor brings the error of its root, and two roundings: of the inverse and the product.
    The bound has four such shares to spare, for the caller's eight roundings.
    """
    base, index = sizes, exponent.denominator
    doubt = sum_error(1.0, 2)  # for each factor: 4u, where a square root and those two take 3u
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
