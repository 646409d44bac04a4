"""Forms of second order, whose curvatures can cancel when rows are combined.

After the n symbols e_i come 2e_i² - 1 for each i, and then e_i·e_j for i < j. All lie in [-1, 1],
so whatever `Form` does stays true. Products, small powers, sines and cosines put their terms of
second order there, and not into the error.
"""

from fractions import Fraction
from functools import cache
from math import isqrt
from typing import Any, Self

import numpy as np

from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import EPSILON, SMALLEST, UNDERFLOW, Array, Form
from polyimage.checker.rounded.taylor_tables import at_points

MOST_INPUTS = 8
NEARLY = 1.1e-6  # symmetric problems have exact ties, which rounding must not decide


def suits(model: Model) -> bool:
    """Symbols that carry errors from step to step would stand where the products do."""
    return len(model.inputs) <= MOST_INPUTS and not model.symbols


@cache
def layout(length: int) -> tuple[int, Any, Any]:
    """For a linear part of this length: n, and the i and the j of each e_i·e_j."""
    n = (isqrt(8 * length + 1) - 3) // 2
    return n, *np.triu_indices(n, 1)


class Quadratic(Form):
    @staticmethod
    def length(inputs: int) -> int:
        return (inputs + 1) * (inputs + 2) // 2

    @staticmethod
    def highest(linear: Array) -> Array:
        """Of c + a·e + Σ d_i e_i² + Σ H_ij e_i e_j / 2, where H has no diagonal.

        If |a_i| >= Σ_j |H_ij| - 2·min(d_i, 0), then e_i = sign(a_i) is best, whatever the others;
        if |a_i| falls short, that choice loses at most twice as much.
        For the rest, |e_i e_j| <= (e_i² + e_j²)/2 leaves one parabola for each.
        """
        n, i, j = layout(len(linear))
        a, d = linear[1 : 1 + n], 2 * linear[1 + n : 1 + 2 * n]
        c, H = linear[0] - d.sum(axis=0) / 2, np.zeros((n, *a.shape))
        H[i, j] = H[j, i] = linear[1 + 2 * n :]
        sizes, is_free = abs(H), np.ones(a.shape)
        for left in (2, 1, 0):
            coupling = np.einsum("ijk,jk->ik", sizes, is_free)
            if left:
                lack = np.maximum(coupling - 2 * np.minimum(d, 0) - abs(a), 0)
                ends = np.sign(a) * is_free * (lack <= NEARLY * abs(a))
                moved = np.einsum("ijk,jk->ik", H, ends)
                c = c + (ends * (a + moved / 2 + d * ends) + 2 * lack * abs(ends)).sum(axis=0)
                a, is_free = a + moved, is_free - abs(ends)
        d = d + coupling / 2
        tops = np.where(abs(a) < -2 * d, a * (a / (-4 * d)), abs(a) + d)
        doubt = 16 * len(linear) * EPSILON * abs(linear).sum(axis=0)
        return c + (tops * is_free).sum(axis=0) + doubt

    def _parts(self) -> tuple[Array, Array, Array]:
        """The slopes a; and bounds on |a·e| and on what is left beside that and the constant."""
        slopes = self.linear[1 : 1 + layout(len(self.linear))[0]]
        first = abs(slopes).sum(axis=0)
        return slopes, first, self.radius - first + 2 * len(self.linear) * EPSILON * self.radius

    def _centred_product(self, other: Self) -> tuple[Self, Array]:
        """(x - x_0)(y - y_0), as the product of the terms of first order, and a remainder."""
        (a, r, p), (b, s, q) = self._parts(), other._parts()
        _, i, j = layout(len(self.linear))
        squares = a * b / 2
        linear = np.vstack([squares.sum(axis=0), 0 * a, squares, a[i] * b[j] + a[j] * b[i]])
        rounding = 2 * len(linear) * EPSILON
        remainder = (r * q + p * (s + q)) * (1 + rounding) + rounding * (r * s) + UNDERFLOW
        return type(self)(linear, 0 * r, np.full_like(self.top, np.inf)), remainder

    def times(self, other: Self) -> Self:
        return self._times(other, self.top_of_product(other))

    def _times(self, other: Self, top: Array) -> Self:
        a, b = self.linear[0], other.linear[0]
        product, remainder = self._centred_product(other)
        return self.combination([(b, self), (a, other), (1, product)], -a * b, remainder, top)

    def power(self, exponent: Fraction) -> Self:
        if exponent not in (2, 3, 4):
            return super().power(exponent)
        half = self if exponent == 2 else self.power(Fraction(2))
        other = half if exponent == 4 else self
        top = half.top_of_product(other)
        if other is half:
            top[0] = np.minimum(top[0], 0)
        return half._times(other, top)

    def call(self, function: str) -> Self:
        """g(x_0 + d) = g(x_0)·(1 - d²/2) + g'(x_0)·d ± |d|³/6, for a sine or a cosine."""
        if function not in ("sin", "cos"):
            return super().call(function)
        at, reach = self.linear[0], self.radius * (1 + 2 * len(self.linear) * EPSILON)
        (sine, cosine), doubts = zip(at_points("sin", at), at_points("cos", at), strict=True)
        value, slope = (sine, cosine) if function == "sin" else (cosine, -sine)
        square, rest = self._centred_product(self)
        doubt = sum(doubts) * (1 + reach) ** 2 + 4 * EPSILON * (1 + abs(at)) + SMALLEST
        remainder = (abs(value) * rest / 2 + reach * reach * reach / 6 + doubt) * (1 + 8 * EPSILON)
        terms = [(slope, self), (-value / 2, square)]
        return self.combination(terms, value - slope * at, remainder, np.ones((2, 1)))
