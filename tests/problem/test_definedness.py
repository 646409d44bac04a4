"""Where a problem is defined: whole exponents, and telling the user what S leaves out."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import polyimage
from known import DISC, SQUARE, evaluate, problem
from polyimage.problem.syntax.parser import parse_expression
from polyimage.problem.syntax.ranges import Range, range_of
from polyimage.problem.syntax.writing import text_of
from random_problems import expression

OLDER = Path(__file__).parents[1] / "checker/result_format_2/power_of_a_positive_base.json"
LEFT_OUT = "S leaves out any point where an expression is not defined"


def solve(typed, *arguments):
    return polyimage.approximate(typed, *arguments or ["subdivision"], tolerance=0.01, workers=1)


@pytest.mark.parametrize(
    ("constraints", "output", "low", "high"),
    [
        (["-1 <= x <= 1", "1 <= k <= 3"], "x^k", -1, 1),
        (["-2 <= x <= -1", "-1 <= k <= 1"], "x^(2*k + 1)", -8, -0.5),
        (["-1 <= x <= 1", "0 <= k <= 3"], "(-2)^k + x", -9, 5),
        (["-2 <= x <= 1", "0 <= k <= 0"], "x^if(x > 0.5, 2, 3)", -8, 1),
    ],
)
def test_a_whole_exponent_allows_a_negative_base(constraints, output, low, high):
    result = solve(problem("x k", constraints, [output], integers=["k"]))
    assert result.bounds[0] == pytest.approx((low, high), abs=0.02)
    assert result.contains([low, high]).all()


def test_zero_to_a_whole_power_is_one_or_zero_or_undefined():
    constraints = ["0 <= n <= 0", "-1 <= k <= 1"]
    result = solve(problem("n k", constraints, ["n^k + 10*k"], integers=["n", "k"]))
    assert result.contains([1, 10, 0, -10, -9]).tolist() == [True, True, False, False, False]


def test_a_base_that_is_kept_positive_still_suits_the_papers_methods():
    constraints = ["0.01 <= r <= 0.05", "1 <= k <= 3"]
    typed = problem("r k", constraints, ["g^k"], integers=["k"], let={"g": "1 + r"})
    result = polyimage.approximate(typed, "lifted", 1)
    assert result.contains([1.01, 1.05**3]).all()
    assert not typed.notes


def test_the_first_steps_bounds_do_not_keep_a_later_base_positive():
    constraints = ["1 <= x <= 2", "1 <= k <= 1"]
    typed = polyimage.Problem("x k", constraints, {"x": "-(x^k)"}, integers=["k"], steps=2)
    assert solve(typed).bounds[0] == pytest.approx((1, 2), abs=0.01)


def test_an_older_result_says_that_it_left_out_negative_bases():
    assert "map.y needs x > 0" in polyimage.verify(OLDER)
    assert "only the points where the base" in polyimage.load_result(OLDER).notes[-1]


@pytest.mark.parametrize(
    ("output", "rule"),
    [
        ("sqrt(x)", "x >= 0"),
        ("x^(y + 2)", "x > 0"),
        ("exp(log(x + y/2))", "x + 0.5*y > 0"),
        ("asin(2*x)", "-(2*x)^2 + 1 >= 0"),
        ("if(y > 0, sqrt(x), 0)", "x >= 0 where y > 0"),
    ],
)
def test_solve_and_verify_say_what_a_domain_rule_leaves_out(output, rule, tmp_path):
    result = solve(problem("x y", SQUARE, [output]))
    result.save(tmp_path / "result.json")
    assert f"{LEFT_OUT}: map.f0 needs {rule}." in result.notes
    assert f"{LEFT_OUT}:\n    map.f0 needs {rule}\n" in polyimage.verify(tmp_path / "result.json")


@pytest.mark.parametrize(
    "output",
    [
        *("sqrt(x + 1)", "sqrt(1 - y^2 - x^2)", "1/(1 + x^2)", "log(2 + sin(y))", "tan(x)"),
        *("asin(x)", "if(x > 0, log(x), 0)", "sqrt(x + pi)/exp(y)", "x^(1/3)"),
    ],
)
def test_a_rule_that_always_holds_is_not_mentioned(output):
    assert not problem("x y", SQUARE + DISC, [output]).notes


@pytest.mark.parametrize("seed", range(150))
def test_ranges_hold_the_values_and_written_trees_keep_them(seed):
    rng = np.random.default_rng(seed)
    text = str(expression(rng, ["x", "y"], 3))
    text = rng.choice(["{}", "1/(0.137 + {})", "(0.137 + {})^1.5", "log(0.137 + abs({}))"]).format(
        text
    )
    ends = np.sort(rng.uniform(-3, 3, (2, 2)))
    points = rng.uniform(*ends.T, (200, 2))
    tree, blank = parse_expression(text, "xy"), problem("x y", [], ["x"])
    values = evaluate(blank, text, points)
    is_defined = np.isfinite(values)
    boxes = {name: Range(*map(Fraction, own)) for name, own in zip("xy", ends, strict=True)}
    low, high = map(float, range_of(tree, boxes))
    room = 1e-9 * (1 + abs(values))
    assert ((low <= values + room) & (values - room <= high))[is_defined].all()
    again = evaluate(blank, text_of(tree), points)
    assert again[is_defined] == pytest.approx(values[is_defined], rel=1e-5, abs=1e-6)


def test_a_zeroth_power_of_an_unbounded_base_has_an_exact_range():
    tree = parse_expression("1/4 + (x^0/10 - 3)^(-1)", "x")
    assert range_of(tree, {}) == (Fraction(-11, 116), Fraction(-11, 116))
