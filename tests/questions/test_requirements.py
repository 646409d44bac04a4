"""`check`: proofs where a requirement holds, and true counterexamples where it does not."""

import pytest
import sympy

import polyimage
from known import DISC, case, problem, violation
from questions.test_extremes import PUBLISHED, TURN, simulated

SUM = problem("x y", DISC, ["x + y"], parameters={"limit": "1.42"}, let={"area": "x*y"})


@pytest.mark.parametrize(
    ("requirement", "verdict"),
    [
        ("f0 <= limit", "proved"),
        ("f0 <= 1.41", "refuted"),
        ("-0.51 <= area <= 0.51", "proved"),
        ("-0.51 <= area <= 0.49", "refuted"),
        ("f0^2 + (x - y)^2 < 2.01", "proved"),
        (sympy.Symbol("f0") >= -2, "proved"),
        # A requirement that is not defined at some point of S does not hold there.
        ("sqrt(x) >= 0", "refuted"),
    ],
)
def test_verdicts(requirement, verdict):
    assert polyimage.check(SUM, [requirement]).verdict == verdict


def test_an_easy_proof_does_not_doubt_that_the_set_has_points():
    found = polyimage.check(SUM, "f0 <= 100")
    assert (found.verdict, found.notes) == ("proved", ())


@pytest.mark.parametrize("name", ["hs071", "heart"])
def test_requirements_close_to_a_published_extreme(name):
    model, (least, greatest) = case(name), PUBLISHED[name]
    room = 0.002 * (greatest - least)
    assert polyimage.check(model, f"{least - room} <= y <= {greatest + room}").verdict == "proved"
    example = polyimage.check(model, [f"y <= {greatest + room}", f"y >= {least + room}"])
    example = example.counterexample
    assert example["requirement"] == f"y >= {least + room}"
    assert example["outputs"]["y"] < least + room
    assert violation(model, [[example["inputs"][x] for x in model.variables]]) < 1e-9


def test_an_undecided_check_says_how_close_it_came():
    found = polyimage.check(SUM, "f0^2 <= 2", work_limit=0.5)
    low, high = found.margins["f0^2 <= 2"]
    assert (found.verdict, found.counterexample) == ("undecided", None)
    assert -1e-3 < low <= 0 <= high < 1e-3


def test_an_output_wins_over_a_variable_of_its_name():
    model = polyimage.Problem(variables=["x"], constraints=["0 <= x <= 1"], map={"x": "x + 5"})
    assert polyimage.check(model, "x >= 4.9").verdict == "proved"


def test_a_whole_power_of_a_negative_number():
    model = problem("k", ["0 <= k <= 3"], ["k"], integers=["k"])
    assert polyimage.check(model, "(-1)^k >= -1.5").verdict == "proved"
    assert polyimage.check(model, "(-1)^k >= 0").verdict == "refuted"


def test_every_step_names_the_step_that_fails():
    model = polyimage.Problem(**TURN)
    assert polyimage.check(model, "y <= 0.8").verdict == "proved"
    found = polyimage.check(model, "y <= 0.8", every_step=True)
    states = simulated(found.counterexample["inputs"])
    assert found.step == len(states) < 5
    assert states[-1]["y"] == pytest.approx(found.counterexample["outputs"]["y"])
    assert states[-1]["y"] > 0.8
    assert polyimage.check(model, "y <= 0.95", every_step=True).verdict == "proved"


@pytest.mark.parametrize(
    ("requirements", "words"),
    [
        (["f0 <= 2", "f1 <= 2"], "requirement 2.*f1"),
        (["f0 == 1"], "takes <= or >="),
        (["f0 + 1"], "requirement 1"),
        ([], "needs a requirement"),
    ],
)
def test_bad_requirements(requirements, words):
    with pytest.raises(polyimage.ProblemError, match=words):
        polyimage.check(SUM, requirements)
