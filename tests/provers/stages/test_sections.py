"""Graphs with no steps that are enclosed stage by stage, against closed forms and samples."""

import json
import math

import pytest

import polyimage
from known import assert_encloses, assert_refused, document_of
from provers.stages.test_stages import solved_in_stages


def planar_arm(joints, more=()):
    """Written from its tip inward. Its links have length 1, and each joint turns by up to 0.6."""
    names, x, y, let = [f"q{i}" for i in range(joints)], "0", "0", {}
    for q in reversed(names):
        let[f"x{q}"] = f"cos({q})*(1 + {x}) - sin({q})*{y}"
        let[f"y{q}"] = f"sin({q})*(1 + {x}) + cos({q})*{y}"
        x, y = f"x{q}", f"y{q}"
    limits = [f"-0.6 <= {q} <= 0.6" for q in names]
    return polyimage.Problem(names, [*limits, *more], {"x": x, "y": y}, let=let)


def ladder(rungs):
    """The resistance of a ladder whose resistors lie between 1 and 2."""
    names, text = [f"{kind}{i}" for i in range(rungs) for kind in "rs"], "1"
    for i in range(rungs):
        text = f"r{i} + 1/(1/s{i} + 1/({text}))"
    return polyimage.Problem(names, [f"1 <= {name} <= 2" for name in names], {"z": text})


@pytest.fixture(scope="module")
def arm():
    return solved_in_stages(planar_arm(6, ["q4 + q5 >= 0"]), without=["Patches"], cells=4000)


def test_an_arm(arm, tmp_path):
    assert "entries" in document_of(arm, tmp_path)["partition"]["outer"]
    assert_encloses(arm, -0.6, 0.6)
    assert 6 <= arm.bounds[0][1] < 7.5
    assert not arm.contains([2, 0])


def test_hulls_cut_the_grids_of_an_arm_whose_joints_are_free(tmp_path):
    result = solved_in_stages(planar_arm(6), without=["Patches"], cells=4000)
    assert "hulls" in document_of(result, tmp_path)["partition"]["outer"]
    assert_encloses(result, -0.6, 0.6)
    assert 6 <= result.bounds[0][1] < 6.3


def test_hulls_bound_an_arm_s_extremes(tmp_path):
    found = polyimage.bounds(planar_arm(9), tolerance=0.005)
    document = document_of(found, tmp_path)
    assert "hulls" in [proof["kind"] for proof in document["proofs"]]
    # The arm reaches furthest when it is straight, and highest if it turns up as fast as it can.
    highest = math.sin(0.6) + math.sin(1.2) + 7
    assert found.extremes["x"]["max"][0] <= 9 <= found.extremes["x"]["max"][1] < 9.1
    assert found.extremes["y"]["max"][0] <= highest <= found.extremes["y"]["max"][1] < highest + 0.1
    assert_refused(json.loads(json.dumps(document).replace("(1 + xq3)", "(1.1 + xq3)")), tmp_path)


def test_a_ladder(tmp_path):
    result = solved_in_stages(ladder(5), tolerance=0.02, without=["Patches"])
    assert "entries" in document_of(result, tmp_path)["partition"]["outer"]
    # The resistance rises with each resistor.
    least = greatest = 1
    for _ in range(5):
        least, greatest = 1 + 1 / (1 + 1 / least), 2 + 1 / (1 / 2 + 1 / greatest)
    ((low, high),) = result.bounds
    assert low <= least < greatest <= high
    assert math.isclose(high - low, greatest - least, rel_tol=0.05)


@pytest.mark.parametrize(
    ("old", "new"),
    [("q4 + q5 >= 0", "q4 + q5 >= -1"), ("-0.6 <= q2", "-1.2 <= q2"), ("(1 + xq3)", "(1.3 + xq3)")],
)
def test_the_proof_of_another_arm_is_refused(arm, tmp_path, old, new):
    text = json.dumps(document_of(arm, tmp_path))
    assert old in text
    assert_refused(json.loads(text.replace(old, new)), tmp_path)
