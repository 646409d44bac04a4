"""Forms of second order, whose curvatures can cancel when rows are combined.

After the n symbols e_i come 2e_i² - 1 for each i, and then e_i·e_j for i < j. All lie in [-1, 1],
so whatever `Form` does stays true. Products, small powers, sines and cosines put their terms of
second order there, and not into the error.
"""

from fractions import Fraction
from functools import cache
from math import isqrt
from typing import NamedTuple, Self

import numpy as np

from polyimage.checker.rounded.arrays import Array, Indices
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import SMALLEST, Form
from polyimage.checker.rounded.rounding import UNDERFLOW, sum_error, up_size
from polyimage.checker.rounded.taylor_tables import at_points

MOST_INPUTS = 8
NEARLY = 1.1e-6  # symmetric problems have exact ties, which rounding must not decide


def suits(model: Model) -> bool:
    """Symbols that carry errors from step to step would stand where the products do."""
    return len(model.inputs) <= MOST_INPUTS and not model.symbols


class Layout(NamedTuple):
    n: int  # the number of inputs
    i: Indices  # for each e_i·e_j
    j: Indices


@cache
def layout(length: int) -> Layout:
    """Of a linear part of this length."""
    n = (isqrt(8 * length + 1) - 3) // 2
    return Layout(n, *np.triu_indices(n, 1))


class _Split(NamedTuple):
    """A form, as its constant + slopes·e + the rest."""

    slopes: Array
    first: Array  # Σ|slopes|, as computed
    rest: Array  # a bound on the size of the rest, with the error


class Quadratic(Form):
    @staticmethod
    def length(inputs: int) -> int:
        return (inputs + 1) * (inputs + 2) // 2

    @staticmethod
    def highest(linear: Array) -> Array:
        """An upper bound, with its own rounding, on

            q(e) = c + a·e + Σ d_i e_i² + Σ_ij H_ij e_i e_j / 2   over [-1, 1]^n,

        where H is symmetric with no diagonal. Some e_i are first fixed at an end. Invariant: the
        maximum of q is at most that of the same expression in the current c and a, over the e_i
        that are still free. Write coupling_i = Σ |H_ij|, over the free j.

        Fixing. With s = sign(a_i), moving e_i to s lowers q by

            (e_i - s)·(a_i + d_i·(e_i + s) + Σ_j H_ij e_j)  <=  2·lack_i,
            where lack_i = max(coupling_i - 2·min(d_i, 0) - |a_i|, 0),

        wherever the other e_j are. So any set of them may be fixed together, if 2·lack_i is added
        to c for each. We fix those that lack nothing, or nearly so. That weakens the coupling of
        the others, and so it is done twice. Which are fixed affects only how tight the bound is.

        The rest. |e_i e_j| <= (e_i² + e_j²)/2 leaves a_i e_i + (d_i + coupling_i/2)·e_i² for each
        free i. Such a parabola is highest at its vertex, if that is a maximum within [-1, 1], and
        otherwise at an end.

        Rounding. The result is made of sums, maxima and those peaks, none of which magnifies an
        error. A coefficient of `linear` enters it with a total weight of at most 11 (that of
        2e_i² - 1 has 3 through c, and 8 through lack_i), and through at most 2n + 8 roundings.
        """
        n, i, j = layout(len(linear))
        a, d = linear[1 : 1 + n], 2 * linear[1 + n : 1 + 2 * n]
        c = linear[0] - d.sum(axis=0) / 2
        H = np.zeros((n, *a.shape))
        H[i, j] = H[j, i] = linear[1 + 2 * n :]
        sizes, is_free = abs(H), np.ones(a.shape)
        for _ in range(2):
            coupling = np.einsum("ijk,jk->ik", sizes, is_free)
            lack = np.maximum(coupling - 2 * np.minimum(d, 0) - abs(a), 0)
            ends = np.sign(a) * is_free * (lack <= NEARLY * abs(a))  # ±1 if fixed now, else 0
            moved = np.einsum("ijk,jk->ik", H, ends)  # what the fixed ones add to each slope
            c = c + (ends * (a + moved / 2 + d * ends) + 2 * lack * abs(ends)).sum(axis=0)
            a = a + moved
            is_free = is_free - abs(ends)
        d = d + np.einsum("ijk,jk->ik", sizes, is_free) / 2
        peaks = np.where(abs(a) < -2 * d, a * (a / (-4 * d)), abs(a) + d)
        doubt = sum_error(11 * abs(linear).sum(axis=0), 2 * n + 8)
        return c + (peaks * is_free).sum(axis=0) + doubt

    def _split(self) -> _Split:
        slopes = self.linear[1 : 1 + layout(len(self.linear)).n]
        first = abs(slopes).sum(axis=0)
        rest = self.radius - first + sum_error(self.radius, 2 * len(self.linear))
        return _Split(slopes, first, rest)

    def _centred_product(self, other: Self) -> tuple[Self, Array]:
        """(x - x_0)(y - y_0), as the product of the terms of first order, and a remainder."""
        x, y = self._split(), other._split()
        a, b = x.slopes, y.slopes
        _, i, j = layout(len(self.linear))
        squares = a * b / 2  # since e_i² = (1 + (2e_i² - 1))/2
        linear = np.vstack([squares.sum(axis=0), 0 * a, squares, a[i] * b[j] + a[j] * b[i]])
        roundings = 2 * len(linear)
        left_out = up_size(x.first * y.rest + x.rest * (y.first + y.rest), roundings)
        remainder = left_out + sum_error(x.first * y.first, roundings) + UNDERFLOW
        return type(self)(linear, 0 * x.first, np.full_like(self.top, np.inf)), remainder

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
        at, reach = self.linear[0], up_size(self.radius, 2 * len(self.linear))
        sine, sine_doubt = at_points("sin", at)
        cosine, cosine_doubt = at_points("cos", at)
        value, slope = (sine, cosine) if function == "sin" else (cosine, -sine)
        square, rest = self._centred_product(self)
        doubt = (sine_doubt + cosine_doubt) * (1 + reach) ** 2
        doubt = doubt + sum_error(1 + abs(at), 4) + SMALLEST  # for the constant, value - slope·at
        remainder = up_size(abs(value) * rest / 2 + reach * reach * reach / 6 + doubt, 10)
        terms = [(slope, self), (-value / 2, square)]
        return self.combination(terms, value - slope * at, remainder, np.ones((2, 1)))
