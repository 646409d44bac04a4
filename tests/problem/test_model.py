"""Problems made in Python, from text or from SymPy."""

import json
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

from polyimage.errors import ProblemError
from polyimage.problem.model import Problem
from polyimage.problem.region import Region
from polyimage.problem.syntax.parser import parse_constraint, parse_expression
from problem.meaning import random_formula, same_values, to_sympy

x, y = sympy.symbols("x y")
DISC = {"variables": ["x", "y"], "constraints": ["x^2 + y^2 <= 1"], "map": {"f": "x", "g": "x*y"}}


def test_a_problem_survives_storage_and_cannot_change():
    region = {"box": {"lower": [-1, "1/3"], "upper": np.array([0.1, 2.0])}}
    problem = Problem(**DISC, region=region, goals={"g": "max", "f": "min"}, name="disc")
    assert problem.goals == ("min", "max")
    assert problem.region == Region(
        "box", (Fraction(-9, 20), Fraction(7, 6)), (Fraction(11, 20), Fraction(5, 6))
    )
    stored = json.loads(json.dumps(problem._to_data()))
    assert stored["map"] == [["f", "x"], ["g", "x*y"]]
    assert stored["region"] == {"box": {"lower": ["-1", "1/3"], "upper": ["1/10", "2"]}}
    assert {Problem._from_data(stored), pickle.loads(pickle.dumps(problem))} == {problem}
    with pytest.raises(AttributeError):
        problem.name = "other"
    with pytest.raises(TypeError):
        problem.map["f"] = "y"


@pytest.mark.parametrize(
    "data",
    [
        {"ball": {"center": ["0", "1/2"], "radius": "3"}},
        {"ellipsoid": {"center": ["-7", "0"], "radii": ["1/1000", "2"]}},
    ],
)
def test_round_regions_round_trip(data):
    assert Region.from_data(data, 2).to_data() == data


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"map": ["x", "2*y"]}, {"y1": "x", "y2": "2*y"}),
        ({"map": ["area = x*y", {"cost ($)": 3}]}, {"area": "x*y", "cost ($)": "3"}),
        ({"map": sympy.Matrix([x, y**2])}, {"y1": "x", "y2": "y^2"}),
        ({"map": x * y}, {"y1": "x*y"}),
        ({"project": [y, "x"]}, {"y": "y", "x": "x"}),
    ],
)
def test_ways_to_give_outputs(arguments, expected):
    problem = Problem("x, y", "x^2 + y^2 <= 1", **arguments)
    assert list(problem.map.items()) == list(expected.items())
    assert problem.outputs == tuple(expected)


def test_default_output_names_avoid_the_variables():
    assert Problem(["y1", "y2"], [], ["y2", "y1"]).outputs == ("f1", "f2")


def test_strict_inequalities_are_noted():
    assert Problem(**DISC).notes == ()
    (note,) = Problem([x], [x > 0, "x <= 1"], [x]).notes
    assert "can add whole regions" in note and "closure" not in note and "'x > 0'" in note


def test_sympy_expressions_keep_their_value():
    generator = random.Random(2)
    for _ in range(100):
        text = random_formula(generator, depth=3)
        given = sympy.sympify(text, rational=True, locals={"min": sympy.Min, "max": sympy.Max})
        stored = Problem([x, y], [], [given]).map["y1"]
        assert same_values(to_sympy(parse_expression(stored, "xy")), given), text


def test_sympy_relations_and_floats():
    e = sympy.Symbol("e")
    constraints = [sympy.Eq(x, 0.1 * y), (2e-5 * e <= x / y) & (x <= 1)]
    problem = Problem([x, y, e], constraints, {e: sympy.Poly(x**2 + 1)})
    relations = [each for text in problem.constraints for each in parse_constraint(text, "xye")]
    assert {(to_sympy(each.expression), each.is_equality) for each in relations} == {
        (x - y / 10, True),
        (x / y - e / 50_000, False),
        (1 - x, False),
    }
    assert any("x/y" in text for text in problem.constraints)


def test_indexed_symbols():
    z = sympy.IndexedBase("z")
    assert Problem([z[0], z[1]], [z[0] <= 1], [z[0] * z[1]]).map == {"y1": "z[0]*z[1]"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"map": [sympy.gamma(x)]}, r"map\[0\]: SymPy's 'gamma' is not supported"),
        ({"map": [sympy.I * x]}, "is not supported"),
        ({"map": [sympy.Symbol("x + y")]}, "needs a name of letters"),
        ({"map": [float("nan")]}, "not a finite number"),
        ({"map": [lambda point: point]}, "expected an expression"),
        ({"map": {"f": "x + z"}}, r"map.f, column 5 of 'x \+ z': unknown name 'z'"),
        ({"map": {}}, "at least one output"),
        ({"map": None}, "needs 'map', or 'project'"),
        ({"project": ["x"]}, "not both"),
        ({"map": None, "project": ["z"]}, "unknown variable 'z'"),
        ({"constraints": [x == 1]}, r"already False.*Eq\(a, b\)"),
        ({"constraints": [x + 1]}, "needs <=, >= or =="),
        ({"variables": {x, y}}, "no order"),
        ({"variables": ["x", "y", "x"]}, "listed twice"),
        ({"variables": ["x", "y", "2z"]}, "cannot name a variable"),
        ({"goals": {"f": "min"}}, "'g' has no goal"),
        ({"goals": ["min", "most"]}, "min or max, not 'most'"),
        ({"region": {"ball": {"center": [0], "radius": 1}}}, "one number per output"),
        ({"region": {"ball": {"center": [0, 0], "radius": 0}}}, "must be positive"),
        ({"region": {"ball": {"center": [0, 0], "radius": "sqrt(2)"}}}, "a rational number"),
        ({"region": {"box": {"lower": [0, 1], "upper": [1, 1]}}}, r"upper\[1\].*above its lower"),
        ({"region": {"elipsoid": {}}}, "did you mean 'ellipsoid'"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ProblemError, match=message) as caught:
        Problem(**DISC | change)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
