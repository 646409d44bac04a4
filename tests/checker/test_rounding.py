"""The helpers that bound rounding errors, against exact rationals."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from polyimage.checker.rounded.rounding import LEAST_NORMAL, above, sum_error, up, up_size

U = 2.0**-53
COUNTS = [1, 2, 3, 10, 200]


def doubles(rng, count, exponents):
    """Just above a power of two, where a rounding loses the most."""
    return rng.choice([-1, 1], count) * np.ldexp(
        1 + rng.random(count) / 64, rng.integers(*exponents, count)
    )


def dot_products(a, b):
    """In three orders of summation."""
    return sum(a * b), sum((a * b)[::-1]), np.dot(a, b)


def exact_dot(a, b):
    return sum(Fraction(x) * Fraction(y) for x, y in zip(a, b, strict=True))


@pytest.mark.parametrize("count", COUNTS[1:])
def test_up_is_above_a_product_of_either_sign(count):
    rng = np.random.default_rng(count)
    for _ in range(100):
        factors = doubles(rng, count + 1, (-3, 3))
        assert Fraction(up(math.prod(factors), count)) >= math.prod(map(Fraction, factors))


@pytest.mark.parametrize("count", COUNTS)
def test_a_sum_in_which_every_rounding_loses_the_most(count):
    terms = [1.0, *[U] * count]
    total, exact = np.cumsum(terms)[-1], sum(map(Fraction, terms))
    assert total == 1
    assert Fraction(up_size(total, count)) >= exact
    assert Fraction(total + sum_error(total, count)) >= exact


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("exponents", [(0, 1), (-30, 30), (-545, -505)])
def test_dot_products_lie_within_their_error_even_if_they_underflow(count, exponents):
    rng = np.random.default_rng(count)
    underflow = LEAST_NORMAL if exponents[0] < -500 else 0.0
    for _ in range(30):
        a, b = doubles(rng, count, exponents), doubles(rng, count, exponents)
        exact, exact_size = exact_dot(a, b), exact_dot(abs(a), abs(b))
        for total, size in zip(dot_products(a, b), dot_products(abs(a), abs(b)), strict=True):
            error = sum_error(size, count) + underflow
            assert Fraction(total - error) <= exact <= Fraction(total + error)
            assert Fraction(up_size(size, count) + underflow) >= exact_size


def test_zero_stays_zero():
    assert up(np.zeros(1)) == up_size(0.0, 5) == sum_error(0.0, 5) == 0


@pytest.mark.parametrize("p, q", [(1, 3), (-1, 3), (1, 10), (3, 4), (0, 1), (1, 10**330)])
def test_above_is_the_least_double_that_is_not_below(p, q):
    found = above(fmpq(p, q))
    assert Fraction(math.nextafter(found, -math.inf)) < Fraction(p, q) <= Fraction(found)
