"""A traced function is the same function: NumPy itself is the truth."""

import builtins
import math
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

import polyimage
from known import ROOT, case, image_of, violation
from problem.plain_reading import differences

BOUNDS = {"a": (0.2, 0.9), "b": (-0.8, 0.7)}
POINTS = np.random.default_rng(0).uniform(*np.array(list(BOUNDS.values())).T, (30, 2))


def turn(t):
    return np.array([[np.cos(t), -np.sin(t)], [np.sin(t), np.cos(t)]])


def looped(x):
    for _ in range(300):
        x = x + 0.01 * np.array([x[1], -np.sin(x[0])])
    return x


@pytest.mark.parametrize(
    "f",
    [
        lambda x: [x[0] ** 2 - 3 / x[0], 2 ** x[1], x[0] ** (1 / 3), -(x[1] ** 2), x[0] ** x[1]],
        lambda x: [np.tan(x[0]), np.arcsin(x[1]), np.arccos(x[1]), np.arctan2(x[1], -x[0])],
        lambda x: np.concatenate([np.exp(x), np.sinh(x), np.cosh(x), np.tanh(x), np.log(x[:1])]),
        lambda x: turn(x[0]) @ turn(x[1]).T @ np.array([1, 2]),
        lambda x: np.linalg.solve(turn(x[0]) + np.eye(2), x) / np.linalg.norm(x),
        lambda x: [(z := np.exp(1j * x[0]) / (x[1] + 2j) ** 2).real, z.imag, abs(z), np.angle(z)],
        lambda x: (np.array([[1, 1j], [2j, x[0]]]) @ (x + 1j)).imag,
        lambda x: np.where((x > 0.3) & (x[0] <= 0.8), x, -x) + np.maximum(x, 0).sum(),
        lambda x: [np.clip(x[1], -0.2, 0.3), np.max(x), np.sign(x[1]), np.hypot(*x), x @ x],
        looped,
    ],
)
def test_the_problem_computes_what_the_function_does(f):
    problem = polyimage.Problem.from_function(f, BOUNDS)
    assert image_of(problem, POINTS) == pytest.approx(np.array([f(x) for x in POINTS]))


def test_names_and_constraints_are_kept(tmp_path):
    problem = polyimage.Problem.from_function(
        lambda x: {"sum": x.sum()}, BOUNDS, constraints=lambda x: [x @ x <= 0.5, x[1] >= -0.5]
    )
    holds = [x @ x <= 0.5 and x[1] >= -0.5 for x in POINTS]
    assert (violation(problem, POINTS) <= 0).tolist() == holds
    problem.save(tmp_path / "p.yaml")
    assert polyimage.load_problem(tmp_path / "p.yaml").outputs == ("sum",)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x: [1 if np.sin(50 * k * x[0]) > 0 else 0 for k in range(1, 9)], "128 paths"),
        (lambda x: [float(x[0])], "Leave out float"),
        (lambda x: x[x[0]], "np.where"),
        (lambda x: np.floor(x), "np.floor cannot be traced"),
        (lambda x: [1j * x[0]], "needs a real value"),
    ],
)
def test_code_that_cannot_be_traced_is_told_what_to_use(f, message):
    array = np.array
    with pytest.raises(polyimage.ProblemError, match=message):
        polyimage.Problem.from_function(f, BOUNDS)
    assert np.array is array


def root_locus(x):
    pole = (np.sqrt(0.25 - x[0] + 0j)) - 0.5
    return [pole.real, pole.imag]


def filled(x):
    z = np.zeros(1, dtype=object if x.dtype == object else complex)
    z[0] = x[0] + 1j * x[1]
    return x[0] + z.imag


def stored_truth(x):
    y = x.copy()
    y[0] = x[0] > 0
    return [y[0] + (x[1] > 0)]


def guarded_loop(x):
    for _ in range(12):
        x = np.where((np.sqrt(x + 0.9) > 0.5) | (x[::-1] > 0.8), 0.9 * x - 0.1, np.log(x + 1.5))
    return x


SIGNED = {"a": (-1, 1), "b": (-1, 1)}
SIGNED_POINTS = np.random.default_rng(1).uniform(-1, 1, (200, 2))
NUMPY_RULES = {
    "a value stays complex when its imaginary part is 0": root_locus,
    "the logarithm of a negative complex value": lambda x: np.log(x + 0j).imag,
    "imag after asarray": lambda x: (np.asarray(x) * (1 + 2j)).imag,
    "imag of a filled array": filled,
    "imag of a list": lambda x: np.imag([x[0] + 1j * x[1]]),
    "initial": lambda x: [np.max(x, initial=0)],
    "where in a sum": lambda x: [np.sum(x, where=[True, False])],
    "where and out in a division": lambda x: np.divide(1, x, out=0 * x, where=x > 0.5),
    "== of comparisons": lambda x: [np.where((x[0] > 0) == (x[1] > 0), 5, x[0])],
    "+ of comparisons is or": lambda x: ((x > 0) + (x > 0.5)) * x,
    "a comparison counts as 0 or 1": lambda x: [1 - (x[0] > 0)],
    "a comparison stored among floats": stored_truth,
    "a negative base to a fraction is NaN": lambda x: x ** (1 / 3),
    "cbrt is the real root": np.cbrt,
    "fmax ignores NaN": lambda x: x + np.fmax(np.sqrt(x), 0),
    "a comparison with NaN is false": lambda x: np.where((np.sqrt(x) > 0.5) & (x > 0), 2, x),
    "comparisons with NaN in a loop": guarded_loop,
    "0 times NaN is NaN": lambda x: [x[0] + 0 * np.sqrt(x[1])],
    "a traced whole exponent": lambda x: x ** np.where(x > 0.5, 3, 2) + 3 * x,
    "a function after asarray": lambda x: np.sin(np.asarray(x)),
}


@pytest.mark.parametrize("rule", NUMPY_RULES)
def test_the_text_follows_numpy(rule):
    problem = polyimage.Problem.from_function(NUMPY_RULES[rule], SIGNED)
    assert len(differences(problem, NUMPY_RULES[rule], SIGNED_POINTS)) == 0


def test_an_integer_variable_is_an_exponent_of_a_negative_base():
    def f(x):
        return [x[0] ** x[1], (-1) ** (x[1] + 1)]

    problem = polyimage.Problem.from_function(f, {"a": (-1, 1), "k": (-2, 3)}, integers=["k"])
    points = [[a, k] for a in (-0.7, 0.4) for k in range(-2, 4)]
    assert len(differences(problem, f, points)) == 0


def test_only_fixed_bounds_make_a_test_for_nan_needless():
    def text(low, **keys):
        problem = polyimage.Problem.from_function(
            lambda x: {"a": np.fmax(np.sqrt(x[0]), 0.5)}, {"a": (low, 1)}, **keys
        )
        return problem.map["a"]

    guarded = "if(a >= 0, max(sqrt(a), 0.5), 0.5)"
    assert text(0) == "max(sqrt(a), 0.5)"
    assert text(-1) == text("low", parameters={"low": 0}) == text(0, steps=2) == guarded


def test_constraints_are_split_and_negated():
    def constraints(x):
        return [np.all(x[:20] >= 0), ~((x[0] > 0.5) | (x[1] > 0.5)), ~(np.sqrt(x[2]) > 0.5)]

    problem = polyimage.Problem.from_function(np.sum, [(-1, 1)] * 20, constraints)
    assert problem.constraints[20:42] == (
        *(f"x{i} >= 0" for i in range(1, 21)),
        *("x1 <= 0.5", "x2 <= 0.5"),
    )
    assert problem.constraints[42:] == ("if(x3 >= 0, if(sqrt(x3) > 0.5, 1, 0), 0) <= 0.5",)


def test_names_given_in_let_are_not_reused():
    problem = polyimage.Problem.from_function(
        lambda x: np.sin(x[0]) * np.sin(x[0]), {"a": (0, "t1")}, let={"t1": 2}
    )
    assert problem.let == {"t1": "2", "t2": "sin(a)"}


def remainder(x):
    return [x[0] % 1]


def solved(x):
    return scipy.optimize.fsolve(lambda y: y**3 + y - x[0], 0)


def converging(x):
    while abs(np.cos(x[1]) - x[1]) > 1e-12:
        x[1] = np.cos(x[1])


def mistyped(x):
    return x[2]


@pytest.mark.parametrize(
    ("f", "line", "cause"),
    [
        (remainder, "x[0] % 1", "np.remainder cannot be traced"),
        (solved, "scipy.optimize.fsolve", "Make each unknown a variable"),
        (converging, "while abs", "runs until it converges"),
        (mistyped, "x[2]", "IndexError"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(f, line, cause):
    with pytest.raises(polyimage.ProblemError) as caught:
        polyimage.Problem.from_function(lambda x: f(x), BOUNDS)
    message = str(caught.value)
    assert f"{__file__}, line {f.__code__.co_firstlineno + 1}" in message
    assert line in message
    assert cause in message
    assert caught.value.__cause__ is not None


@pytest.mark.parametrize(
    ("f", "advice"),
    [
        (lambda x: math.floor(x[0]), "math.floor cannot be traced. Make the whole part an integer"),
        (lambda x: math.erf(x[0]), "math.erf cannot be traced. Write its formula"),
        (lambda x: np.linalg.eigvalsh(np.diag(x)), "np.linalg.eigvalsh cannot .* det"),
        (lambda x: abs(complex(x[0], x[1])), r"Write a \+ 1j\*b"),
        (lambda x: scipy.linalg.solve(np.diag(x), x), "np.linalg.solve for a linear system"),
    ],
)
def test_a_refusal_says_what_to_write(f, advice):
    with pytest.raises(polyimage.ProblemError, match=advice):
        polyimage.Problem.from_function(f, BOUNDS)


@pytest.mark.parametrize(
    ("arguments", "keys", "message"),
    [
        ((None, BOUNDS), {}, "expected a function"),
        ((np.sin, 3), {}, "bounds: expected a dict"),
        ((np.sin, {}), {}, "at least one variable"),
        ((np.sin, {"a": (1, 2, 3)}), {}, "expected .low, high."),
        ((np.sin, BOUNDS), {"map": ["a"]}, "unknown key"),
        ((lambda x: {"y": x}, BOUNDS), {}, "must be one number"),
        ((np.sin, BOUNDS, lambda x: x), {}, "expected comparisons"),
        ((np.sin, BOUNDS, lambda x: x != 0), {}, "S must be closed"),
        ((np.sin, BOUNDS, lambda x: np.any(x > 0)), {}, "np.maximum"),
    ],
)
def test_bad_arguments_are_refused(arguments, keys, message):
    with pytest.raises(polyimage.ProblemError, match=message):
        polyimage.Problem.from_function(*arguments, **keys)


def test_all_that_is_wrapped_is_restored():
    def state():
        return [dict(vars(each)) for each in (np, math, builtins)] + [dict(globals())]

    polyimage.Problem.from_function(np.sin, BOUNDS)  # which imports what it needs
    before = state()
    with pytest.raises(polyimage.ProblemError):
        polyimage.Problem.from_function(lambda x: [max(math.sin(x[0]), 0) % 1], BOUNDS)
    assert state() == before


def test_and_and_guards_in_constraints():
    def constraints(x):
        if x[0] < 0.3:
            raise ValueError("too short")
        return [0 <= x[1] <= 0.5 and x[0] < 0.8]

    problem = polyimage.Problem.from_function(np.sin, BOUNDS, constraints)
    assert problem.constraints[2:] == ("a >= 0.3", "b >= 0", "b <= 0.5", "a < 0.8")


def test_a_guard_holds_at_every_step():
    def step(x):
        assert x[0] <= 1
        return {"a": 2 * x[0]}

    problem = polyimage.Problem.from_function(step, {"a": (0, 1)}, steps=3)
    assert polyimage.bounds(problem).extremes["a"]["max"] == pytest.approx([2, 2], abs=0.01)


def test_the_example_of_an_implicit_equation_runs():
    page, names = (ROOT / "docs/tracing.md").read_text(), {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    # The current is greatest with the most voltage and the least resistance.
    most = scipy.optimize.brentq(lambda i: 900 * i + 0.026 * math.log(1 + i / 1e-12) - 5.5, 0, 1)
    assert names["current"]["max"][0] <= most <= names["current"]["max"][1]


def test_other_threads_get_plain_arrays_during_tracing():
    kinds = set()

    def f(x):
        kinds.add(type(pool.submit(np.zeros, 2, object).result()))
        kinds.add(type(pool.submit(lambda: np.eye(max(1, 2)) * math.sin(1)).result()))
        filled = np.zeros(2)
        filled[0] = x[0]
        return filled

    with ThreadPoolExecutor(1) as pool:
        polyimage.Problem.from_function(f, BOUNDS)
    assert kinds == {np.ndarray}


@pytest.mark.slow
def test_an_arm_as_a_product_of_matrices_has_the_image_of_its_file():
    def link(q, d, a, twist):
        c, s, ct, st = np.cos(q), np.sin(q), round(np.cos(twist)), round(np.sin(twist))
        rows = [[c, -s * ct, s * st, a * c], [s, c * ct, -c * st, a * s], [0, st, ct, d]]
        return np.array([*rows, [0, 0, 0, 1]])

    def wrist(q):
        pose = link(q[0], 0.67183, 0, np.pi / 2) @ link(q[1], 0, 0.4318, 0)
        pose = pose @ link(q[2], 0.15005, 0.0203, -np.pi / 2) @ link(0, 0.4318, 0, np.pi / 2)
        return pose[:3, 3]

    limits = np.radians([160, 110, 135])
    traced = polyimage.Problem.from_function(
        wrist, {f"q{i}": (-q, q) for i, q in enumerate(limits)}
    )
    angles = np.random.default_rng(0).uniform(-limits, limits, (2000, 3))
    truth = image_of(case("puma560"), angles)
    assert image_of(traced, angles) == pytest.approx(truth, abs=1e-12)
    result = polyimage.approximate(traced, "subdivision", time_limit=3, workers=1)
    assert result.contains(truth).all()
    assert result.inner_volume <= 2.4024 <= result.outer_volume
