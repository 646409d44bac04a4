"""Each rule of the checker, on proofs written by hand that are one step from false."""

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from known import problem
from polyimage import ProofError
from polyimage.checker.exact.intervals import is_negative_beyond, upper_bound
from polyimage.checker.exact.lifting import Lifting
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.exact.rules import Knowledge

x, y = Poly.variable(0), Poly.variable(1)


def run(constraints, *steps):
    lifting = Lifting(problem("x y", constraints, ["x"])._to_data(), [[fmpq(1)]])
    known = Knowledge.initial(lifting)
    for step in steps:
        if identity := known.apply({"branch": "", **step}):
            identity.check()
    return known


def bound(side, value, fact=0, negated=False):
    fields = {"variable": 0, "side": side, "value": value, "fact": fact, "negated": negated}
    return {"rule": "bound", "origin": [], **fields}


def squares(claim, terms=(), multiples=(), **more):
    one = {"scale": "1", "facts": [], "boxes": [], "monomials": [[0]], "factor": ["1"]}
    return {
        "rule": "squares",
        "polynomial": claim.to_data(),
        "margin": "0",
        "power": 2,
        "frame": [[0, "0", "1"]],
        "variables": [0],
        "let": [],
        "squares": [one | term for term in terms],
        "multiples": [{"fact": i, "multiplier": p.to_data()} for i, p in multiples],
        **more,
    }


MINUS_ONE = Poly.of(-1).to_data()
FALSE = {
    "a bound too tight": (["x <= 1"], bound("upper", "999/1000")),
    "the wrong side": (["x <= 1"], bound("lower", "1")),
    "a negated inequality": (["x <= 1"], bound("lower", "1", negated=True)),
    "a gap is no bound": (["x^2 >= 1"], bound("lower", "1")),
    "zero is not negative": (["x*y^2 <= 0"], bound("upper", "0")),
    "one point is not empty": (
        ["x^2 <= 0"],
        {"rule": "empty", "fact": 0, "negated": False, "origin": []},
    ),
    "an old variable": ([], {"rule": "define", "variable": 1, "polynomial": MINUS_ONE}),
    "a circular definition": (
        [],
        {"rule": "define", "variable": 9, "polynomial": Poly.variable(9).to_data()},
    ),
    "a multiple of an inequality": (
        ["x >= 0"],
        {"rule": "combine", "fact": 0, "multiples": [{"fact": 0, "multiplier": MINUS_ONE}]},
    ),
    "a fact is not its own opposite": (
        ["x >= 0"],
        {"rule": "equal", "facts": [0, 0], "ratio": "-1"},
    ),
    "a product that is only non-negative": (
        ["x >= 0", "y >= 0", "x*y >= 0"],
        {"rule": "cases", "facts": [0, 1]},
    ),
    "a negative scale": ([], squares(Poly.of(-1), [{"scale": "-1"}])),
    "an unproved box": ([], squares(Poly.of(1) - x**2, [{"boxes": [0]}])),
    "an inequality as a multiple": (["x >= 0"], squares(-x, multiples=[(0, Poly.of(-1))])),
    "an inequality in a let": (["x >= 0"], squares(-x, let=[[0, 0]])),
    "a residual with no bounds": ([], squares(x, margin="1", power=0)),
    "an odd envelope": ([], squares(x, margin="1", power=1)),
    "a residual above its envelope": ([], squares(x**3, margin="1")),
    "a free variable with no scale": ([], squares(-x, frame=[[0, "0", "0"]])),
    "an unknown rule": ([], {"rule": "trust"}),
}


@pytest.mark.parametrize("name", FALSE)
def test_false_steps_are_refused(name):
    with pytest.raises(ProofError):
        run(*FALSE[name])


def test_their_true_neighbours_are_accepted():
    assert run(["x <= 1"], bound("upper", "1")).branches[""].box[0] == (None, 1)
    steps = bound("lower", "0", fact=1), bound("lower", "1")
    assert run(["x^2 >= 1", "x >= 0"], *steps).branches[""].box[0] == (1, None)
    assert not run(["x <= 0", "x >= 1"], bound("upper", "0"), bound("lower", "1", fact=1)).branches
    envelope = run([], squares(x, margin="1")).branches[""].facts[-1]
    assert envelope.poly == x + 1 + x**2


small = st.integers(-4, 4)
polys = st.lists(st.tuples(small, st.integers(0, 3), st.integers(0, 2)), max_size=5).map(
    lambda terms: Poly.sum(x**i * y**j * c for c, i, j in terms)
)
intervals = st.tuples(small, st.integers(0, 4), st.booleans(), st.booleans()).map(
    lambda t: (
        None if t[2] and t[3] else fmpq(t[0]),
        None if t[2] and not t[3] else fmpq(t[0] + t[1]),
    )
)


def grid(interval):
    low, high = interval
    values = [fmpq(k, 2) for k in range(-16, 17)] + [fmpq(-1000), fmpq(1000)]
    return [v for v in values if (low is None or low <= v) and (high is None or v <= high)]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(polys, intervals, intervals, st.sampled_from([-1, 1]), small)
def test_interval_claims_hold_at_every_point_tried(poly, first, second, side, value):
    box = {0: first, 1: second}
    largest, is_negative = (
        upper_bound(poly, box),
        is_negative_beyond(poly, box, 0, side, fmpq(value)),
    )
    for a in grid(first):
        for b in grid(second)[::3]:
            at = poly.substitute({0: Poly.of(a), 1: Poly.of(b)}).constant
            assert largest is None or at <= largest
            assert not (is_negative and side * (a - value) > 0) or at < 0
