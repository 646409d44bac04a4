"""Problem files of version 2: their keys, changing a parameter, and saving."""

from pathlib import Path

import pytest

import polyimage
from known import FILES, case

SAMPLE = Path(__file__).parent / "samples" / "version_2.yaml"


def test_the_sample_opens_whole():
    problem = polyimage.load_problem(SAMPLE)
    assert dict(problem.parameters) == {"h": "0.02", "limit": "30*pi/180"}
    assert dict(problem.let) == {"force": "(1 - x^2)*y - sin(x)"}
    assert (problem.integers, problem.disturbances, problem.steps) == (("k",), ("w",), 30)


def test_parameters_and_steps_change_without_the_file():
    problem = polyimage.load_problem(SAMPLE, parameters={"h": 0.1, "steps": "1/h"})
    assert (problem.parameters["h"], problem.steps) == ("0.1", 10)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"limt": 1}, "did you mean 'limit'"),
        ({"h": "x"}, "a constant"),
        ({"h": "1 +"}, "must follow"),
    ],
)
def test_a_bad_parameter_is_named(given, message):
    with pytest.raises(polyimage.ProblemError, match=message):
        polyimage.load_problem(SAMPLE, parameters=given)


def test_every_case_survives_saving(tmp_path):
    awkward = polyimage.Problem(
        ["no", "x[1]"], ["no^2 + x[1]^2 <= 1"], {"a: #b": "no", "010": "1e3"}
    )
    for problem in [awkward, *(case(name) for name in FILES if name != "superscript")]:
        problem.save(tmp_path / "p.yaml")
        assert polyimage.load_problem(tmp_path / "p.yaml") == problem
