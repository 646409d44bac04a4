"""Integrals of Chebyshev products over [-1, 1]^m and over the unit ball."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
from flint import fmpq, fmpz_poly

from polyimage.support.arrays import Array, Indices


def unit_volume(dimension: int, is_round: bool) -> float:
    return (
        math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1) if is_round else 2.0**dimension
    )


def integrals(powers: Indices, is_round: bool) -> Array:
    means = [_mean(tuple(row), is_round) for row in powers.tolist()]
    return np.array(means) * unit_volume(powers.shape[1], is_round)


@cache
def _mean(powers: tuple[int, ...], is_round: bool) -> float:
    if any(power % 2 for power in powers):
        return 0.0
    if not is_round:
        return math.prod(1 / (1 - power**2) for power in powers)
    # Summed exactly, since the monomial coefficients are large and cancel.
    factors = [list(enumerate(fmpz_poly.chebyshev_t(power).coeffs()))[::2] for power in powers]
    total = fmpq(0)
    for terms in product(*factors):
        total += math.prod(c for _, c in terms) * _ball_mean([k for k, _ in terms])
    return float(total)


def _ball_mean(powers: Sequence[int]) -> fmpq:
    """Of Π u_i^power_i, all even: Π (power_i - 1)!! / ((m + 2)(m + 4)···(m + Σ power_i))."""
    numerator = math.prod(math.prod(range(1, power, 2)) for power in powers)
    return fmpq(numerator, math.prod(range(len(powers) + 2, len(powers) + sum(powers) + 1, 2)))
