"""Forms of second order hold Arb's values, and only true copies count as one part of a sum."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from flint import arb, ctx, fmpq

from polyimage.checker.rounded.graph import Graph
from polyimage.checker.rounded.quadratic import Quadratic
from polyimage.checker.rounded.sums import parts_of

OPERATIONS = {
    "times": (Quadratic.times, lambda x, y: x * y),
    **{
        f"power {p}": (lambda x, y, p=p: x.power(Fraction(p)), lambda x, y, p=p: x**p)
        for p in (2, 3, 4, 5)
    },
    **{
        name: (lambda x, y, name=name: x.call(name), lambda x, y, name=name: getattr(x, name)())
        for name in ("sin", "cos", "atan")
    },
    "chain": (lambda x, y: x.times(y).call("sin").times(x), lambda x, y: (x * y).sin() * x),
}


@pytest.fixture(autouse=True)
def exact_sums():
    with ctx.workprec(2300), np.errstate(all="ignore"):  # enough to add any two doubles
        yield


def value_at(linear, e):
    """Of one linear part, in the arithmetic of the e_i."""
    symbols = [1, *e, *(2 * x * x - 1 for x in e), *(x * y for x, y in combinations(e, 2))]
    return sum(type(e[0])(c) * s for c, s in zip(linear.tolist(), symbols, strict=True))


def random_forms(rng, n, count):
    """A third are of extreme size. Half have no curvature or error, to expose rounding."""
    size = 10 ** (rng.uniform(-1, 1, count) * rng.choice([1, 1, 300], count))
    width = size * rng.choice([0, 1e-15, 1e-8, 1e-3, 0.03, 0.3, 1], count)
    linear = rng.normal(size=(Quadratic.length(n), count)) * width
    linear[0] = size * rng.choice([-1, 0, 1, 1], count)
    rest = rng.choice([0, 0, 0.01, 1], count)
    linear[1 + n :] *= rest
    return Quadratic.settled(linear, width * rest * rng.choice([0, 0.1], count))


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("name", OPERATIONS)
def test_the_form_and_the_interval_hold_the_value(name, n):
    rng, (operation, truth), count = np.random.default_rng(n), OPERATIONS[name], 200
    x, y = random_forms(rng, n, count), random_forms(rng, n, count)
    found, tested = operation(x, y), 0
    for k, places in product(range(count), ([-1.0, 1.0], [-1.0, 1.0], [-1, -0.6, 0, 0.3, 1])):
        e = [arb(place) for place in rng.choice(places, n)]
        a, b = (value_at(f.linear[:, k], e) + f.error[k] * rng.choice([-1, 1]) for f in (x, y))
        value = truth(a, b)
        assert not (value > found.top[1, k] or -value > found.top[0, k]), (a, b)
        if np.isfinite(found.error[k]):
            assert abs(value - value_at(found.linear[:, k], e)) <= found.error[k], (a, b)
            tested += 1
    assert tested > count


def climb(linear, e):
    """To a point that no change of one e_i improves, or nearly so."""
    for i in [*range(len(e))] * 3:
        low, middle, high = (value_at(linear, [*e[:i], t, *e[i + 1 :]]) for t in (-1.0, 0.0, 1.0))
        bend = 2 * middle - low - high
        best = (high - low) / (2 * bend) if bend > 0 else 1.0 if high > low else -1.0
        e[i] = min(max(best, -1.0), 1.0)
    return e


@pytest.mark.parametrize("n", [1, 2, 3, 5, 8])
def test_highest_is_above_the_exact_value(n):
    """Small whole coefficients make ties, which a slight change then turns into near ties."""
    rng, shape = np.random.default_rng(n), (Quadratic.length(n), 120)
    linear = rng.integers(-2, 3, shape) * (1 + rng.normal(size=shape) * np.tile([0, 1e-6, 1], 40))
    linear[1 : 1 + n] *= rng.integers(0, 2 * n + 3, shape[1])
    linear *= 10 ** rng.uniform(-30, 30, shape[1])
    for column, bound in zip(linear.T, Quadratic.highest(linear), strict=True):
        for start in np.sign(column[1 : 1 + n]), rng.uniform(-1, 1, n):
            e = [Fraction(place) for place in climb(column, start.tolist())]
            assert value_at(column, e) <= Fraction(bound)


def test_highest_proves_nothing_from_a_nan():
    linear = np.where(np.eye(6), np.nan, -1.0)
    assert np.isnan(Quadratic.highest(linear)).all()


def copies(first, second, outputs=("x^2", "y^2"), integers=(), frame=(0, 1)):
    """How many copies each part has. `frame` is that of y."""
    problem = {
        "variables": ["x", "y"],
        "constraints": [first, second],
        "map": [["z", " + ".join(outputs)]],
        "integers": list(integers),
    }
    graph = Graph(problem, ((fmpq(0), fmpq(1)), tuple(map(fmpq, frame))))
    return [len(part.copies) for part in parts_of(graph)]


def test_copies_are_one_part():
    assert copies("0 <= x <= 1", "0 <= y <= 1") == [2]
    assert copies("0 <= x <= pi", "0 <= y <= pi", ("sin(x)", "sin(y)")) == [2]


@pytest.mark.parametrize(
    ("first", "second", "keys"),
    [
        ("0 <= x <= 1", "0 <= y <= 2", {}),
        ("0 <= x <= 1", "0 <= y", {}),
        ("0 <= x <= 1", "0 <= y < 1", {}),
        ("0 <= x <= pi", "0 <= y <= sqrt(2)", {}),
        ("x^2 <= 1", "y^2 == 1", {}),
        ("x^2 == 2", "y^2 == 1", {}),
        ("x^2 <= 2", "y^2 <= 2", {"integers": ["x"]}),
        ("x^2 <= 1", "y^2 <= 1", {"frame": (0, 2)}),
        ("x^2 <= 1", "y^2 <= 1", {"outputs": ("x^2", "2*y^2")}),
        ("x^2 <= 1", "y^2 <= 1", {"outputs": ("x^3", "y^5")}),
        ("x^2 <= 1", "y^2 <= 1", {"outputs": ("sin(x)", "cos(y)")}),
        ("x^2 <= 1", "y^2 <= 1", {"outputs": ("sin(x + 1)", "sin(y + 2)")}),
        ("x^2 <= 1", "y^2 <= 1", {"outputs": ("x*pi", "y*sqrt(2)")}),
        ("x^2 <= 1", "y^2 <= 1", {"outputs": ("x + 0*sqrt(x)", "y")}),
    ],
)
def test_look_alikes_are_not_copies(first, second, keys):
    assert copies(first, second, **keys) == [1, 1]


def test_a_shared_constraint_or_operation_joins_groups():
    assert copies("x + y <= 1", "x^2 <= 1") == [1]
    assert copies("x^2 <= 1", "y^2 <= 1", ("x", "y", "x*y")) == [1]
