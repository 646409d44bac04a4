"""Real partitions pass a checker that was written from docs/partition.md alone."""

import copy
import json
from fractions import Fraction

import numpy as np
import pytest

import polyimage
from checker.second.reading import array
from checker.second.results import DISC, SQUARE, encode, solve_all
from checker.second.verification import check

pytestmark = pytest.mark.slow

LIFTED = {"method": "lifted", "order": 2}
DISCS = ["a^2 + b^2 <= 1", "c^2 + d^2 <= 1", "e^2 + f^2 <= 1"]


def case(constraints, outputs, variables="xy", options=None, **keys):
    problem = dict(variables=list(variables), constraints=constraints, map=outputs, **keys)
    return problem, options or {"method": "subdivision", "tolerance": 0.3}


CASES = {
    "disc": case(DISC, ["x + x*y/2", "y"]),
    "solved": case([*SQUARE, "z == x*y + x", "z <= 3/2"], ["z + x", "y"], "xyz"),
    "unsolved": case(
        [*SQUARE, "0 <= z <= 2", "z^3 + z == x^2 + x + y^2 + y/2 + 1/2"], ["z + x", "y"], "xyz"
    ),
    "max": case(DISC, ["max(x, y/2) + x", "y"]),
    "root": case(SQUARE, ["sqrt(x + y + 1)", "y/(x + 2)"]),
    "functions": case(SQUARE, ["exp(x)*cos(y)", "exp(x)*sin(y)"]),
    "irrational": case(
        ["0 < x <= pi/4", "0 <= y <= 1", "0 <= z <= sqrt(2)"], ["tanh(x) + y", "log(1 + y)"], "xyz"
    ),
    "idle": case([*SQUARE, "1 <= k <= 2"], ["x", "y"], "xyk", integers=["k"]),
    "choice": case(SQUARE, ["if(x <= 1/2, x, sqrt(x - 1/4) + 1/4)", "y"]),
    "integers": case(
        [*SQUARE, "0 <= k <= 2", "0 <= j <= 1", "k + j <= 2.2"],
        ["x + 3*k/2", "y + j"],
        "xykj",
        integers=["k", "j"],
    ),
    "whole power": case(["-1 <= x <= 1", "1 <= k <= 2"], ["x^k + 3*k"], "xk", integers=["k"]),
    "whole divisor": case(["0 <= x <= 1", "-1 <= k <= 1"], ["x + 1/k"], "xk", integers=["k"]),
    "zero quotient": case(DISC, ["x + 0/y", "y"], options=LIFTED),
    "steps": case(
        [*SQUARE, "-0.1 <= d <= 0.1"],
        {"x": "x + s/10", "y": "y + d"},
        "xyd",
        let={"s": "y^2"},
        steps=3,
        disturbances=["d"],
    ),
    "round": case(SQUARE, ["x + x*y", "y"], region={"ball": {"center": [0, 0], "radius": "1/2"}}),
    "goals": case(DISC, ["x", "y"], goals=["min", "max"]),
    "one": case(SQUARE, ["x*y + x^2"]),
    "three": case([*SQUARE, "0 <= z <= 1"], ["x + y*z/8", "y", "z"], "xyz"),
    "tilted": case(DISC, ["x + y/50", "x - y/50"]),
    "sums": case(DISCS, ["a + c + e/2 + 1", "b + d + 2*f"], "abcdef"),
    "scaled copies": case(DISCS, ["a + c + e + (2*a)^2/16 + c^2/4 + e^2/4"], "abcdef"),
    "lifted": case(SQUARE, ["exp(x)", "y + sin(x)"], options=LIFTED),
    "measured": case(DISC, ["x + x*y/2", "y"], options=LIFTED),
}


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    return solve_all(CASES, tmp_path_factory.mktemp("results"))


@pytest.mark.parametrize("name", CASES)
def test_a_real_result_is_accepted(documents, name):
    check(documents[name])


def test_the_results_use_the_whole_format(documents):
    parts = {name: document["partition"] for name, document in documents.items()}
    assert parts["solved"]["solved"] and not parts["unsolved"]["solved"]
    assert parts["goals"]["attained"] and documents["goals"]["corners"]
    assert parts["measured"]["outer"] is None
    assert documents["tilted"]["axes"] != [["1", "0"], ["0", "1"]]
    assert documents["whole power"]["problem"]["whole_powers"]
    without_inner = {"goals", "lifted", "measured", "zero quotient"}
    assert all(parts[name]["inner"] for name in CASES.keys() - without_inner)
    assert len(parts["sums"]["outer"]["sums"]["parts"]) == 2
    assert len(parts["scaled copies"]["outer"]["sums"]["parts"]) == 1
    assert {parts[name]["outer"]["degree"] for name in ("disc", "steps")} == {1, 2}
    sources = [array(part["inner"]["sources"], "u4") for part in parts.values() if part["inner"]]
    assert any(len(set(each)) < len(each) for each in sources)


def edit(section, key, kind, shape, change):
    def apply(document):
        owner = document["partition"]
        for name in section.split("."):
            owner = owner[name]
        owner[key] = encode(change(np.array(array(owner[key], kind, *shape))), kind)

    return apply


def scale(key, factor):
    return lambda d: d["report"].update({key: np.multiply(d["report"][key], factor).tolist()})


def drop_the_last_kept_box(verdicts):
    verdicts[np.flatnonzero(verdicts == 0)[-1]] = 1
    return verdicts


def turn_directions(patches):
    patches[:, 4:] *= -1
    return patches


def move_corners(document):
    for corner in document["corners"]:
        corner[0] = str(Fraction(corner[0]) + Fraction(1, 10))


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        (
            "disc",
            edit("outer", "offsets", "f8", [2], lambda a: np.add(a, [0.3, -0.3])),
            "drop is not",
        ),
        ("disc", edit("outer", "verdicts", "u2", [], drop_the_last_kept_box), "drop is not"),
        ("root", edit("outer", "start", "f8", [4], lambda a: a - 1e-9), "small start"),
        ("disc", edit("inner", "patches", "f8", [8], lambda a: a * 1.2), "leaves S|its limit"),
        ("root", edit("inner", "patches", "f8", [8], lambda a: a * 5), "leaves the bounds"),
        (
            "unsolved",
            edit("inner", "patches", "f8", [5, 3], turn_directions),
            "keeps its sign",
        ),
        ("integers", edit("inner", "patches", "f8", [16], lambda a: a * 0.999), "whole|limit"),
        ("disc", edit("inner", "limits", "f8", [2, 2], lambda a: np.add(a, [0, 0.1])), "its limit"),
        ("goals", edit("attained", "patches", "f8", [2], lambda a: a * 1.01), "leaves S"),
        ("idle", lambda d: d["problem"]["constraints"].append("k > 2*cos(0)"), "leaves the bounds"),
        ("goals", move_corners, "no corner"),
        ("disc", scale("inner_volume", 1.0001), "inner volume"),
        ("disc", scale("outer_volume", 0.9999), "outer volume"),
        ("measured", scale("outer_volume", 0.9999), "outer volume"),
        ("disc", scale("proved_error", 0.9999), "error is too small"),
        ("disc", scale("bounds", 0.999), "tight bounds"),
        ("disc", lambda d: d["partition"].update(outer=None), "no outer proof"),
    ],
)
def test_a_changed_result_is_refused(documents, name, change, reason):
    document = copy.deepcopy(documents[name])
    change(document)
    with pytest.raises(AssertionError, match=reason):
        check(document)


def parts(document):
    return document["partition"]["outer"]["sums"]["parts"]


def tops(change):
    return edit("outer.sums", "tops", "f8", [2], change)


def widen_a_copy(document):
    document["problem"]["constraints"][1] = "c^2 + d^2 <= 2"


def drop_a_part_and_its_tops(document):
    parts(document).pop()
    tops(lambda a: a[:, :1])(document)


def move_the_constant(document):
    document["problem"]["map"][0][1] += " + 1"


@pytest.mark.parametrize(
    ("name", "change", "first", "second"),
    [
        ("sums", tops(lambda a: a - 0.3), "a box is dropped", "drop is not"),
        ("sums", tops(lambda a: a + 0.3), "tighter than the sum", "tops are too high"),
        ("sums", tops(lambda a: a - np.inf), "tighter than the sum", "tops are too high|drop is"),
        ("sums", tops(lambda a: a * np.nan), "tighter than the sum", "not a number"),
        ("sums", tops(lambda a: a[1:]), "no bounds on its parts", "malformed"),
        ("sums", lambda d: parts(d).pop(), "other parts", "parts differ"),
        ("sums", drop_a_part_and_its_tops, "other parts", "parts differ"),
        ("sums", widen_a_copy, "other parts", "parts differ"),
        ("sums", move_the_constant, "tighter than the sum", "tops are too high"),
        ("sums", lambda d: d["partition"]["outer"].pop("sums"), "no verdict", "no verdict"),
        ("sums", edit("outer.sums", "sides", "u4", [], lambda a: a + 10**6), *["malformed"] * 2),
        ("disc", edit("inner", "sources", "u4", [], np.flip), "bad patches", "outside its patch"),
        ("disc", edit("inner", "sources", "u4", [], lambda a: a + 10**6), *["malformed"] * 2),
        ("disc", edit("inner", "cells", "u4", [], lambda a: 0 * a), "not cover", "its limit"),
        ("disc", lambda d: d["partition"]["inner"].pop("sources"), *["malformed"] * 2),
    ],
)
def test_both_checkers_refuse_changed_sums_and_shared_patches(
    documents, name, change, first, second, tmp_path
):
    document, path = copy.deepcopy(documents[name]), tmp_path / "result.json"
    change(document)
    path.write_text(json.dumps(document), encoding="utf-8")
    with pytest.raises(polyimage.ProofError, match=first):
        polyimage.verify(path)
    with pytest.raises(AssertionError, match=second):
        check(document)
