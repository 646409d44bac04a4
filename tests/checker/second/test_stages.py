"""Real proofs in stages pass the second checker, and both checkers refuse changed ones."""

import base64
import copy
import json
import zlib
from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest

import polyimage
from checker.second.partition.stages import Grid
from checker.second.reading import array
from checker.second.results import encode
from checker.second.verification import check
from polyimage.provers.stages.options import OPTIONS
from provers.stages.test_stages import HENON, SHAKEN, START, chain, solved_in_stages

pytestmark = pytest.mark.slow

DISC = "u^2 + v^2 <= 0.01"
# the problem, and how many cells a grid may have
CASES = {
    "plain": (chain("xyw", SHAKEN, HENON, steps=3), 64),
    "disc": (  # linear, as the second checker is slow to halve four inputs
        chain("xyuv", [*START, DISC], {"x": "y + u + v", "y": "u - v - x"}, "uv", 2),
        64,
    ),
    "a state that stays": (chain("xyw", SHAKEN, {"x": "cos(x) + y/5 + w"}, steps=3), 64),
    "round": (
        chain("wyx", SHAKEN, HENON, steps=2, region={"ball": {"center": [1, 0], "radius": 0.5}}),
        64,
    ),
}


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    path, found = tmp_path_factory.mktemp("results") / "result.json", {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(OPTIONS, "first_parts", 2)
        for name, (problem, cells) in CASES.items():
            solved_in_stages(problem, cells=cells, tolerance=10).save(path)
            found[name] = document = json.loads(path.read_text(encoding="utf-8"))
            # Without the inner set, only the stages can refuse a changed problem.
            document["partition"]["inner"] = None
            document["report"] |= {"inner_volume": 0.0, "proved_error": None}
    return found


def stages(document):
    return document["partition"]["outer"]["stages"]


def with_idle_states(document):
    """The checker's table would have two entries along each."""
    document["problem"]["variables"] += [f"z{i}" for i in range(27)]
    document["partition"]["frame"] += [["0", "1"]] * 27


def with_countless_pieces(document):
    stages(document)[1]["pieces"] = [[-0.1, 0.0, 3000]] * 2


def with_countless_first_pieces(document):
    first = stages(document)[0]
    first["pieces"] = [[-0.1, 1e-5, 10**4]] * len(first["pieces"])


def with_a_byte_after_long_marks(document):
    packed = zlib.compress(bytes(2**24 + 10**6)) + b"x"
    stages(document)[0]["marks"] = base64.b64encode(packed).decode()


def with_long_marks(document):
    stages(document)[0]["marks"] = encode(np.zeros(10**4, int), "u1")


def verify(document, folder):
    (path := folder / "result.json").write_text(json.dumps(document), encoding="utf-8")
    return polyimage.verify(path)


@pytest.mark.parametrize("name", CASES)
def test_a_real_result_is_accepted(documents, name, tmp_path):
    assert len(stages(documents[name])) == CASES[name][0].steps
    assert "Proved" in verify(documents[name], tmp_path)
    check(documents[name])


def mark(document, step, point, value):
    stage = stages(document)[step]
    grid, bits = Grid(stage, len(point)), np.unpackbits(np.uint8(array(stage["marks"], "u1")))
    place = [span[0] for span in grid.touched([(x, x) for x in point])]
    bits[np.ravel_multi_index(place, [len(cuts) + 1 for cuts in grid.cuts])] = value
    stage["marks"] = encode(np.packbits(bits), "u1")


def clear_a_run(step):
    """Clear the cell that the undisturbed run from the origin reaches."""

    def apply(document):
        x = y = 0
        for _ in range(step + 1):
            x, y = 1 - 0.8 * x**2 + y, 0.3 * x
        assert document["axes"] == [["1", "0"], ["0", "1"]]
        frame = np.vectorize(lambda text: float(Fraction(text)))
        origin, scale = frame(document["partition"]["frame"][:2]).T
        if step == len(stages(document)) - 1:
            box = frame(document["partition"]["box"])
            origin, scale = box.mean(axis=1), np.ptp(box, axis=1) / 2
        mark(document, step, (np.array([x, y]) - origin) / scale, 0)

    return apply


def cuts(step, entry, change):
    def apply(document):
        own = stages(document)[step]["cuts"][0]
        own[entry] = change(own[entry])

    return apply


def tighten_the_planes(document):
    outer = document["partition"]["outer"]
    outer["offsets"] = encode(np.add(array(outer["offsets"], "f8", 2), [0.05, -0.05]), "f8")


def shrink_the_box(document):
    lower, upper = map(Fraction, document["partition"]["box"][0])
    document["partition"]["box"][0][1] = str(upper - (upper - lower) / 3)


def constraint(index, text):
    return lambda document: document["problem"]["constraints"].__setitem__(index, text)


LEAVES = "a step leaves the cells", "a run leaves the marks"
NO_STAGE = "a step has no stage", "not a stage for each step"
BAD_CUTS = "cuts do not rise", "bad cuts"
CHANGES = {
    "a first mark cleared": ("plain", clear_a_run(0), *LEAVES),
    "a middle mark cleared": ("plain", clear_a_run(1), *LEAVES),
    "a last mark cleared": ("plain", clear_a_run(2), *LEAVES),
    "a mark past B": ("plain", lambda d: mark(d, 2, (9, 0), 1), "B misses", "outside B"),
    "an unbounded state": ("a state that stays", lambda d: mark(d, 0, (1, 9), 1), *LEAVES),
    "a stage missing": ("plain", lambda d: stages(d).pop(1), *NO_STAGE),
    "no stages": ("plain", lambda d: stages(d).clear(), *NO_STAGE),
    "one more step": ("plain", lambda d: d["problem"].update(steps="4"), *NO_STAGE),
    "moved cuts": ("plain", cuts(1, 0, lambda first: first + 0.5), *LEAVES),
    "cuts in one place": ("plain", cuts(0, 1, lambda _: 0.0), *LEAVES),
    "falling cuts": ("plain", cuts(0, 1, lambda distance: -distance), *BAD_CUTS),
    "a NaN cut": ("plain", cuts(0, 0, lambda _: nan), *BAD_CUTS),
    "a NaN distance": ("plain", cuts(0, 1, lambda _: nan), *BAD_CUTS),
    "an infinite cut": ("plain", cuts(0, 0, lambda _: -inf), *BAD_CUTS),
    "cuts that overflow": ("plain", cuts(0, 1, lambda _: 1e308), *BAD_CUTS),
    "a negative count": ("plain", cuts(0, 2, lambda _: -1), *["not a natural number"] * 2),
    "too few marks": ("plain", cuts(0, 2, lambda count: count + 8), "bad grid", "not a mark for"),
    "tighter planes": ("round", tighten_the_planes, "a plane misses", "a mark is cut off"),
    "a smaller B": ("plain", shrink_the_box, *LEAVES),
    "a wider disturbance": ("plain", constraint(2, "-0.05 <= w <= 0.5"), *LEAVES),
    "an unbounded disturbance": ("plain", constraint(2, "-0.05 <= w"), *LEAVES),
    "a wider disc": ("disc", constraint(2, "u^2 + v^2 <= 0.25"), *LEAVES),
    "a wider start": ("plain", constraint(0, "-0.5 <= x <= 0.7"), *LEAVES),
    "a wider state that stays": ("a state that stays", constraint(1, "-0.5 <= y <= 0.6"), *LEAVES),
}


@pytest.mark.parametrize("what", CHANGES)
def test_both_checkers_refuse_a_changed_result(documents, what, tmp_path):
    name, change, first, second = CHANGES[what]
    change(document := copy.deepcopy(documents[name]))
    with pytest.raises(polyimage.ProofError, match=first):
        verify(document, tmp_path)
    with pytest.raises(AssertionError, match=second):
        check(document)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (with_idle_states, "no stages"),
        (with_countless_pieces, "budget"),
        (with_countless_first_pieces, "budget"),
        (with_a_byte_after_long_marks, "damaged"),
        (with_long_marks, "bad grid"),
    ],
)
def test_what_would_cost_too_much_is_refused_beforehand(documents, change, reason, tmp_path):
    change(document := copy.deepcopy(documents["disc"]))
    with pytest.raises(polyimage.ProofError, match=reason):
        verify(document, tmp_path)
