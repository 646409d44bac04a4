"""The self-check refuses a text that is another function, and accepts one that only rounds."""

import itertools
import re

import numpy as np
import pytest
import scipy.linalg

import polyimage
from polyimage.problem.agreement.comparison import require_agreement
from polyimage.problem.agreement.source import Source

UNIT = {"a": (0, 1)}
SQUARE = {"a": (-1, 1), "b": (-1, 1)}
REFUSAL = "not the function that it was made from"


def on_floats(x):
    """1 when the function is checked, and 0 when it is traced."""
    return int(x.dtype != object)


def refusal(f, bounds, constraints=None, **keys):
    with pytest.raises(polyimage.ProblemError, match=REFUSAL) as caught:
        polyimage.Problem.from_function(f, bounds, constraints, **keys)
    return caught.value


def box(count):
    return {f"v{i}": (-1, 1) for i in range(count)}


def test_a_refusal_gives_the_point_and_both_values():
    message = str(refusal(lambda x: {"y": x[0] + on_floats(x)}, UNIT))
    pattern = r"At a = (.+), f gives (.+) for 'y', but the text gives (.+)"
    point, found, text = map(float, re.search(pattern, message).groups())
    assert (found, text) == (point + 1, point)


def test_the_check_needs_no_tracer():
    problem = polyimage.Problem(["x"], ["-1 <= x <= 1"], ["if(x > 0.3, cosh(x), x^(1/3))"])

    def source(threshold):
        return Source(lambda x: np.where(x > threshold, np.cosh(x), np.cbrt(x)))

    assert require_agreement(problem, source(0.3)) == []
    with pytest.raises(polyimage.ProblemError, match=REFUSAL):
        require_agreement(problem, source(0.30001))


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_a_small_difference_is_refused_in_any_units(scale):
    refusal(lambda x: scale * np.sin(x) * (1 + 1e-9 * on_floats(x)), UNIT)


def test_a_difference_at_one_corner_is_refused():
    message = refusal(lambda x: [x[0] + (on_floats(x) and x[0] == 1 and x[1] == -1)], SQUARE)
    assert "a = 1.0, b = -1.0" in str(message)


@pytest.mark.parametrize(
    ("count", "condition"),
    [
        (1, lambda x: abs(x[0] - 0.3) < 1e-9),
        (1, lambda x: (x[0] > 0.3) & (x[0] < 0.3000001)),
        (2, lambda x: np.all((x > 0.3) & (x < 0.30001))),
        (3, lambda x: np.max(abs(x - [0.1, 0.2, 0.3])) < 1e-5),
        (6, lambda x: np.sum((x - 0.4) ** 2) < 1e-8),
        (2, lambda x: np.exp(-50 * ((x[0] - 0.2) ** 2 + 3 * x[1] ** 2)) > 0.99999),
        (200, lambda x: abs(x[77] - 0.3) < 1e-6),
        (200, lambda x: x.sum() > 150),
    ],
)
def test_a_difference_on_the_narrow_side_of_a_condition_is_refused(count, condition):
    refusal(lambda x: [np.where(condition(x), 5 + on_floats(x), x[0])], box(count))


def test_a_difference_on_the_narrow_side_of_a_maximum_is_refused():
    refusal(lambda x: np.maximum(1e-6 - abs(x - 0.3), 0) * (1 + on_floats(x)), UNIT)


@pytest.mark.parametrize(
    ("bounds", "keys"),
    [
        ({"a": (None, None)}, {}),
        ({"a": (0, np.inf)}, {}),
        ({"a": (0, "2*pi")}, {}),
        ({"a": ("-top", "top")}, {"parameters": {"half": "pi", "top": "2*half"}}),
        ({"a": (0, 6)}, {"integers": ["a"]}),
        ({"a": (0, 1)}, {"steps": 8}),
    ],
)
def test_points_cover_the_bounds_and_the_later_steps(bounds, keys):
    def f(x):
        return {"a": x[0] + 1 + (on_floats(x) and x[0] > 5)}

    refusal(f, bounds, **keys)


def test_points_stay_within_the_bounds():
    seen = []

    def f(x):
        seen.extend([x.copy()] * on_floats(x))
        return [np.where(x[0] > 9, x[1], x[2])]

    bounds = {"a": ("-top", "pi"), "k": (0.5, 3.5)}
    polyimage.Problem.from_function(f, bounds, parameters={"top": "1/4"}, integers=["k"])
    a, k, top = np.transpose(seen)
    assert (a.min(), a.max()) == pytest.approx((-0.25, np.pi))
    assert set(k) == {1, 2, 3}
    assert set(top) == {0.25}


@pytest.mark.parametrize(
    "constraints",
    [
        lambda x: x[0] <= 0.5 + 1e-4 * on_floats(x),
        lambda x: [x[0] <= 2, x @ x <= 1e-6 * (1 + on_floats(x))],
        lambda x: [x[0] == x[1], (x[0] >= 0) & (x[1] >= 0.01 * on_floats(x))],
        lambda x: x[0] ** 2 + x[1] ** 2 == 0.7 + 1e-6 * on_floats(x),
        lambda x: [np.linalg.norm(np.array([x[0], 2 * x[1]])) == 0.7 + on_floats(x)],
        lambda x: np.array([[1, 2], [3, 4]]) @ x == [0.1, 0.2 + on_floats(x)],
        lambda x: [x[0] <= 1] * (1 + on_floats(x)),
    ],
)
def test_a_difference_in_a_constraint_is_refused(constraints):
    assert "constraints" in str(refusal(lambda x: x, SQUARE, constraints))


def test_a_strict_constraint_is_told_from_a_weak_one_on_integers():
    refusal(lambda x: x, {"k": (0, 5)}, lambda x: x > 2 if on_floats(x) else x >= 2, integers=["k"])


def test_undefined_on_one_side_only_is_refused_if_it_has_volume():
    assert "text is undefined" in str(refusal(lambda x: np.arctan(1 / np.maximum(x, 0)), SQUARE))
    assert "f gives nan" in str(refusal(lambda x: np.sqrt(x) ** 2 if on_floats(x) else x, SQUARE))
    assert "k = 0.0" in str(refusal(lambda x: np.arctan(1 / x), {"k": (0, 3)}, integers=["k"]))


def test_a_function_that_raises_on_some_floats_is_refused_with_its_error():
    def f(x):
        if on_floats(x) and x[0] > 0.9:
            raise RuntimeError("too hot")
        return x

    error = refusal(f, UNIT)
    assert 'raise RuntimeError("too hot")' in str(error)
    assert isinstance(error.__cause__, RuntimeError)
    assert polyimage.Problem.from_function(f, UNIT, lambda x: x <= 0.8).map == {"y1": "a"}


def test_a_function_that_does_not_repeat_is_refused():
    calls = itertools.count()
    assert "called again" in str(refusal(lambda x: x + 1e-9 * next(calls), UNIT))


def mutating(x):
    x[0] *= 2
    x += 1
    return x


def filled_with_objects(x):
    matrix = np.zeros((2, 2), dtype=object)
    matrix[0, 0], matrix[0, 1], matrix[1, 1] = 2 + x[0], x[1], 1
    return np.sin(np.linalg.solve(matrix, x))


def logistic(steps):
    def f(x):
        for _ in range(steps):
            x = 4 * x * (1 - x)
        return x

    return f


@pytest.mark.parametrize(
    ("f", "bounds"),
    [
        (lambda x: (x + 1e15) - 1e15, UNIT),
        (lambda x: np.where(x + 1e12 >= 1e12 + 0.25, 1, 0), UNIT),
        (lambda x: (1 - np.cos(x)) / x**2, {"a": (0, 1e-4)}),
        (lambda x: np.polyval(np.poly([1] * 9), x), {"a": (0.9, 1.1)}),
        (lambda x: [x[0] / np.expm1(x[0]), np.log1p(x[0])], {"a": (0, 1e-9)}),
        (lambda x: np.linalg.solve(scipy.linalg.hilbert(4) + 1e-9 * x[0], [1, 0, 0, 0]), UNIT),
        (lambda x: np.linalg.inv(np.array([[0.1, 0], [3 + x[0], 0.7 + x[0]]])), UNIT),
        (lambda x: np.where(x * 3 >= 0.3, 1, 0), {"a": (0.1, 1)}),
        (lambda x: np.sqrt(0.01 - x**2), {"a": (-0.1, 0.1)}),
        (lambda x: np.tan(x), {"a": (0, "pi/2")}),
        (lambda x: [np.exp(1000 * x[0]), 1 / (1 + np.exp(-2000 * x[1]))], SQUARE),
        (lambda x: np.exp(-1000 * x) / np.exp(-999 * x), UNIT),
        (lambda x: [1 / x[0], np.log(x[0]), x[0] ** x[0]], UNIT),
        (lambda x: x + 0 * np.exp(1000 * x), UNIT),
        (lambda x: (1 - np.cos(x[0])) ** (2 + x[1]), SQUARE),
        (lambda x: (x[1] - np.hypot(*x)) ** (2.5 + x[1]), SQUARE),
        (lambda x: np.arctan(1 / x), UNIT),
        (lambda x: [np.arctan2(x[0], x[1]), np.arctan2(-x[0], -1)], {"a": (0, 1), "b": (0, 1)}),
        (lambda x: np.sin(1e8 * x), UNIT),
        (lambda x: x**3 - x, {"a": None}),
        (logistic(30), UNIT),
        (mutating, SQUARE),
        (filled_with_objects, SQUARE),
    ],
)
@pytest.mark.filterwarnings("ignore:the traced text")
def test_rounding_and_isolated_points_cause_no_refusal(f, bounds):
    assert polyimage.Problem.from_function(f, bounds).variables == tuple(bounds)


@pytest.mark.parametrize(
    ("f", "keys"),
    [
        (lambda x: (x[1] - 1) * x[0] ** 2, {"parameters": {"p": 1.00000001}}),
        (lambda x: (x[0] + x[1]) - x[1], {"parameters": {"p": 1e12}}),
        (lambda x: np.where(3 * x[1] > 0.3, x[0], 0), {"parameters": {"p": 0.1}}),
        (lambda x: np.where(x[0] * 0.1 * 10 > 3, 1, 0), {"integers": ["a"]}),
    ],
)
@pytest.mark.filterwarnings("ignore:the traced text")
def test_rounding_in_numbers_that_the_parser_combines_causes_no_refusal(f, keys):
    assert polyimage.Problem.from_function(f, {"a": (-9, 9)}, **keys).outputs == ("y1",)


def test_a_parameter_that_makes_a_real_root_is_refused():
    refusal(lambda x: x[0] ** x[1], {"a": (-1, 1)}, parameters={"p": "1/3"})


@pytest.mark.filterwarnings("error")
def test_correct_constraints_are_accepted():
    def constraints(x):
        a, b = x
        return [a * a + b * b == 0.5, np.sqrt(a) >= 0.1, x + 1e12 <= 1e12 + 0.25, a + 1j * b == 1j]

    assert len(polyimage.Problem.from_function(lambda x: x, SQUARE, constraints).constraints) == 8


def test_an_output_that_rounding_swamps_is_accepted_with_a_warning():
    with pytest.warns(UserWarning, match="y1 could not be compared"):
        polyimage.Problem.from_function(logistic(200), {"a": (0.1, 0.4)})


def test_a_long_loop_gets_few_calls():
    calls = itertools.count()

    def f(x):
        next(calls)
        y = x[0]
        for _ in range(400):
            y = np.where(y > 0.5, 0.999 * y, y + 0.001 * np.sqrt(y))
        return [y]

    polyimage.Problem.from_function(f, UNIT)
    assert 8 < next(calls) < 300
