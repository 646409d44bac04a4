"""Quotients that stay bounded while their divisor comes near 0."""

import pytest

import polyimage
from known import SQUARE, problem


@pytest.mark.parametrize(
    ("constraints", "text", "least", "greatest"),
    [
        (SQUARE, "x^2/(x^2 + y^2)", 0, 1),
        (["0 <= x <= 1", "0 <= y <= 1"], "(60*x + 120*y)/(x + y)", 60, 120),
        (["-1 <= x <= 0", "-1 <= y <= 0"], "(x*y - y)/(x + 2*y)", -2 / 3, 0),
    ],
)
def test_a_weighted_mean_is_bounded(constraints, text, least, greatest):
    ((low, high),) = polyimage.approximate(problem("x y", constraints, [text])).bounds
    assert low <= least < greatest <= high <= low + 1.02 * (greatest - least)


def test_weights_of_both_signs_are_no_mean():
    with pytest.raises(polyimage.ProblemError):
        polyimage.approximate(problem("x y", SQUARE, ["(60*x + 120*y)/(x + y)"]), work_limit=2)
