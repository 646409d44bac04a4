"""Bounds on rounding errors: every allowance for arithmetic on doubles is made of these.

Let u = 2^-53. A sum, product, quotient or square root of doubles is its exact value times 1 + δ,
with |δ| <= u, unless it overflows or underflows. So k roundings, for k <= 2^40, multiply a value
by a factor within 1.001·k·u of 1, and the same holds for the factor's inverse (Higham, "Accuracy
and Stability of Numerical Algorithms", Lemma 3.1). Each helper allows 2·k·u. The spare half pays
for the roundings in working out the allowance, and in adding it.

Overflow gives an infinity or a NaN, which callers must take as "unknown".

Underflow does not harm a sum, which is exact there. A product or a quotient may lose 2^-1075. The
helpers leave that out, so that 0 stays exactly 0. A caller that multiplies either keeps its factors
away from 0, or adds one of the two constants below.
"""

import math
from typing import Any, TypeVar

from flint import fmpq

from polyimage.checker.rounded.arrays import Array

EPSILON = 2.0**-52  # 2u
LEAST_NORMAL = 2.0**-1022  # covers 2^53 underflows, and stays small when a slope multiplies it
UNDERFLOW = 1e-290  # covers as many, and leaves room to divide by a bound that includes it

Doubles = TypeVar("Doubles", float, Array)


# Let x be the result of k >= 2 roundings of t, so t <= x + 1.001·k·u·|x|. The code rounds twice,
# and so returns at least x + 2·k·u·|x| - 1.001·u·|x|. That is no less, since 0.999·k >= 1.001.
def up(values: Array, roundings: int = 2) -> Array:
    """An upper bound on whatever at most this many roundings turned into `values`."""
    return values + roundings * EPSILON * abs(values)


# With no negative term nothing cancels, so t <= x·(1 + 1.001·k·u). The factor 1 + 2·k·u is a
# double, and the product is rounded once, so the result is at least x·(1 + 2·k·u - 1.001·u).
# For k >= 2 that is no less than t. For k = 1 it is at least the next double after x.
def up_size(sizes: Doubles, roundings: int) -> Doubles:
    """An upper bound on a sum or product of numbers >= 0, from its computed value.

    `roundings` is the most that any one term went through. A product's factors count together.
    """
    return sizes * (1 + roundings * EPSILON)


# Let the terms be t_i, and T = Σ|t_i|. In any order of summation the computed sum is
# Σ t_i·(1 + θ_i) with |θ_i| <= 1.001·k·u, so its error is at most 1.001·k·u·T. If `size` is at
# least 0.99·T, as any computed value of T is, the result is at least 1.97·k·u·T. For k >= 2 the
# excess is above 1.9·u·T, which covers the rounding when the result is added to the sum.
def sum_error(size: Doubles, roundings: Any) -> Doubles:
    """A bound on the error of a sum whose terms' absolute values add up to `size`.

    `roundings` is the most that any one term went through, from its own factors to the total: for
    a dot product of length n, that is n. It is a whole number, or an array of them.
    """
    return roundings * EPSILON * size


def exactly(value: float) -> fmpq:
    return fmpq(*float(value).as_integer_ratio())


def above(value: fmpq) -> float:
    """The least double that is not below it."""
    nearest = int(value.p) / int(value.q)
    return nearest if exactly(nearest) >= value else math.nextafter(nearest, math.inf)
