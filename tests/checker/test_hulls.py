"""The hulls' interpolation, maps and clipping, against brute force and exact arithmetic."""

import tracemalloc
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import polyimage
from checker.test_answers import changed
from known import assert_refused
from polyimage.checker.claim import Claim
from polyimage.checker.rounded import hulls
from polyimage.checker.rounded.evaluator import unscaled
from polyimage.checker.rounded.graph import Graph
from polyimage.checker.rounded.grids import Grid, edges_of
from polyimage.checker.rounded.hulls import Support, _maps, lattice, supports_of, tops_by_hulls
from polyimage.checker.rounded.sections import Sections

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # `verify` ignores them too

SIZES = [1, 2, 3]
PLACES = [(0, 1), (1e12, 1), (0, 1e-200), (-3e50, 1e50)]  # a set's centre and its width
exact = np.vectorize(Fraction, otypes=[object])


def cloud(size, centre, width, rng):
    points = centre + width * rng.uniform(-1, 1, (5, size))
    heights = (exact(lattice(size, 4)) @ exact(points).T).max(axis=1).astype(float)
    return points, Support(size, 4, heights)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("side", [2, 8])
def test_interpolation_is_exact_on_the_lattice_and_for_a_point(size, side):
    rng, normals = np.random.default_rng(0), lattice(size, side)
    point, directions = rng.normal(size=size), rng.normal(size=(size, 300))
    directions[:, 0] = 0
    assert np.allclose(
        Support(size, side, normals @ point).at(directions), point @ directions, rtol=0, atol=1e-13
    )
    lengths = np.linalg.norm(normals, axis=1)
    assert (Support(size, side, lengths).at(2 * normals.T) == 2 * lengths).all()


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("centre", "width"), PLACES)
def test_interpolation_bounds_a_cloud(size, centre, width):
    points, hull = cloud(size, centre, width, rng := np.random.default_rng(1))
    directions, rounding = rng.normal(size=(size, 500)), 1e-14 * (abs(centre) + width)
    assert (hull.at(directions) >= (points @ directions).max(axis=0) - rounding).all()
    assert (hull.reach >= abs(points).max(axis=0)).all()


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("centre", "width"), PLACES)
def test_clipping_keeps_each_cell_that_touches_a_point(size, centre, width):
    points, hull = cloud(size, centre, width, np.random.default_rng(2))
    edges = [np.array([-np.inf, *sorted(own), np.inf]) for own in points.T]
    marks = hull.clipped(Grid(edges, np.ones((6,) * size, bool))).marks
    for places in points.argsort(axis=0).argsort(axis=0):
        assert marks[tuple(slice(i, i + 2) for i in places)].all()


@pytest.mark.parametrize("size", SIZES)
def test_clipping_drops_the_cells_beyond_a_plane(size):
    _, hull = cloud(size, 0.2, 1, rng := np.random.default_rng(3))
    edges = [edges_of((-2.0, 4 / (5 + j), 6 + j)) for j in range(size)]
    grid = Grid(edges, rng.random([len(own) - 1 for own in edges]) < 0.8)
    marks, normals = hull.clipped(grid).marks, lattice(size, 4)
    for cell in np.ndindex(marks.shape):
        low, high = np.array([own[i : i + 2] for own, i in zip(edges, cell, strict=True)]).T
        low[:-1], high[:-1] = np.clip([low[:-1], high[:-1]], -hull.reach[:-1], hull.reach[:-1])
        least = (normals * np.where(normals > 0, low, high).clip(-1e9, 1e9)).sum(axis=1)
        assert marks[cell] == (grid.marks[cell] and (least <= hull.values).all())


def steps_of(names, entries, constraints, outputs, **more):
    problem = {"variables": list(names), "constraints": constraints, "region": None, "goals": None}
    problem |= {"map": [[f"y{i}", text] for i, text in enumerate(outputs)], **more}
    claim = Claim(problem, None)
    graph = Graph(problem, tuple((high + low, high) for low, high in unscaled(len(names))))
    series = Sections(claim, graph, dict(enumerate(entries)))
    return [*series.before_last, series.last(unscaled(len(outputs)))]


def hints_for(steps, cuts=(-0.75, 0.25, 7), joined=None):
    counts = [len(set(step.model.inputs) - set(step.states)) for step in steps]
    return {"side": 4, "hints": [{"pieces": [cuts] * n, "joined": joined} for n in counts]}


def test_the_maps_hold_the_step_on_each_piece():
    outputs = ["a*s^2 + b*t + s*t", "(a - b)*t^3 + c*s", "c - s"]
    _, step = steps_of("abcst", [0, 0, 0, 1, 1], [f"-1 <= {v} <= 1" for v in "abcst"], outputs)
    pieces, reach = step.allowed(hints_for([step])["hints"][0]), np.array([3.0, 0.1, 20.0])
    maps, rng, count = _maps(step, pieces, reach), np.random.default_rng(4), pieces.shape[2]
    for k, _ in product(range(count), range(10)):
        share = rng.choice([0, 0.3, 0.5, 1], 2)
        s, t = share * pieces[:2, :, k].sum(axis=1) - pieces[:2, 0, k]
        a, b, c = x = reach * rng.choice([-1, 0, 1], 3)
        weights = np.kron([1 - share[0], share[0]], [1 - share[1], share[1]])
        slopes, offsets, errors = (each[..., k::count] @ weights for each in maps)
        values = [a * s**2 + b * t + s * t, (a - b) * t**3 + c * s, c - s]
        assert (abs(slopes @ x + offsets - values) <= errors).all()


BOX = [f"-1 <= {v} <= 1" for v in "abst"]
# the outputs, other constraints, and the integers
CASES = {
    "one state": (["(a*b + 2)*s + t"], [], ""),
    "far away": (["((a + 10**15)*s + b)*t + 10**15", "(a + 10**15)*s - t"], [], ""),
    "tiny": (["(a*b*s + b)*t/10**250", "a*s*t/10**120"], [], ""),
    "three states": (["(a*s + b)*t", "(a*b - s*b)*t", "a*s*s - t"], [], ""),
    "a state that only passes": (["a + s*t", "b*t"], [], ""),
    "dropped pieces": (["(a*s + b)*t", "a*s - t"], ["a + b >= 1/2", "s*s >= 1/4"], ""),
    "integers": (["(a*s + b)*t", "a*s*s - t/3"], [], "as"),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("joined", [None, 0])
def test_the_hulls_hold_exact_values(name, joined):
    outputs, more, integers = CASES[name]
    steps = steps_of("abst", [0, 0, 1, 2], BOX + more, outputs, integers=list(integers))
    hints, values = hints_for(steps, joined=joined), []
    for point in product([Fraction(i, 2) for i in range(-2, 3)], repeat=4):
        names = dict(zip("abst", point, strict=True))
        if all(eval(text, names) for text in more) and all(names[v] % 1 == 0 for v in integers):
            values.append(tuple(eval(text, names) for text in outputs))
    values, hull = np.array(list(set(values))), supports_of(steps, hints)[-1]
    assert ((exact(lattice(hull.size, 4)) @ values.T).max(axis=1) <= exact(hull.values)).all()
    ends = np.column_stack([-values.min(axis=0), values.max(axis=0)]).ravel()
    assert (ends <= exact(tops_by_hulls(steps, hints))).all()


@pytest.mark.parametrize(
    ("output", "constraints"),
    [
        ("(a + s)^2 + b*t", BOX),
        ("(a + s)*(b + t)", BOX),
        ("sin(a*s) + b*t", BOX),
        ("max(a, s) + b*t", BOX),
        ("a*s + b*t", [*BOX, "a + s >= 0"]),
        ("a*s + b*t", BOX[1:]),
        ("a*s + b*t", BOX[:3]),
        ("a/s + b*t", BOX),
        ("a*exp(1000*s) + b*t", BOX),
        ("a*s + b*t", [*BOX, "s*t >= 2"]),
        ("a*s + b*t", [*BOX, "a*b >= 2"]),
    ],
)
def test_a_step_that_is_bent_or_open_or_empty_has_no_hull(output, constraints):
    steps = steps_of("abst", [0, 0, 1, 1], constraints, [output])
    for prove in supports_of, tops_by_hulls:
        with pytest.raises(polyimage.ProofError):
            prove(steps, hints_for(steps))


@pytest.mark.parametrize(
    ("place", "change"),
    [
        ("problem/constraints/0", "-0.7 <= q0 <= 0.6"),
        ("proofs/0/side", 4),
        ("proofs/0/side", 32.0),
        ("proofs/0/hints", lambda hints: hints[1:]),
        ("proofs/0/hints/0/pieces", []),
        ("proofs/0/hints/0/pieces/0/0", float("nan")),
    ],
)
def test_changed_bounds_are_refused(place, change, tmp_path):
    assert_refused(changed("bounds_by_hulls", place, change), tmp_path)


@pytest.mark.parametrize("outputs", [1, 40])
def test_the_maps_ask_for_the_memory_that_they_take(outputs, monkeypatch):
    _, step = steps_of("as", [0, 1], BOX[::2], [f"a*sin({i + 1}*s)" for i in range(outputs)])
    pieces, asked = step.allowed(hints_for([step], (-1, 1e-3, 2000))["hints"][0]), []
    monkeypatch.setattr(hulls, "afford", lambda size: asked.append(size))
    tracemalloc.start()
    try:
        _maps(step, pieces, np.ones(1))
        assert tracemalloc.get_traced_memory()[1] <= 2 * max(asked)
    finally:
        tracemalloc.stop()
