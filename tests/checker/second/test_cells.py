"""Real results pass a checker that was written from docs/format.md alone."""

import copy
import json
from fractions import Fraction
from pathlib import Path

import pytest

from checker.second.results import DISC, SQUARE, solve_all
from checker.second.verification import check

pytestmark = pytest.mark.slow

RULES = {"window", "bound", "empty", "define", "combine", "equal", "cases", "curve", "squares"}
# A new result has a partition, which shows the corners in place of covers.
COVERED = Path(__file__).parents[1] / "result_format_1/front_in_cells.json"
MANY = [f"x{i}" for i in range(14)]


def case(constraints, outputs, variables=("x", "y"), options=None, **keys):
    problem = dict(variables=list(variables), constraints=constraints, map=outputs, **keys)
    return problem, {"method": "lifted", "order": 2, **(options or {})}


CASES = {
    "ball": case(DISC, ["x + x*y", "y"], region={"ball": {"center": [0, 0], "radius": "1/2"}}),
    "box": case(DISC, ["x*y", "y"], region={"box": {"lower": [0, 0], "upper": [1, "1/3"]}}),
    "kinks": case(DISC, ["min(x, y)", "abs(x)"]),
    "circle": case([*DISC, "x^2 + y^2 >= 1"], ["x", "y"]),
    "quartic": case(["x^4 + y^4 - 3*x*y^2 <= 1"], ["x", "y"]),
    "empty": case(["x^2 <= 1", "x >= 2"], ["x"], ["x"]),
    "roots": case(["1 <= x <= 2", "0 <= y <= 1"], ["y/x", "(x + y)^(-1/2)"]),
    "long": case([f"0 <= {x} <= 1" for x in MANY], [f"({'+'.join(MANY)})^2"], MANY, {"order": 1}),
    "cells": case(["x^2 <= 1"], ["x", "x^3"], ["x"], {"tolerance": 0.05}),
    "front": case(DISC, ["x", "y"], options={"tolerance": 0.05}, goals=["min", "max"]),
    "calls": case(SQUARE, ["exp(x*y) + log(1 + y)"], options={"order": 1}),
    "angles": case(SQUARE, ["sin(x/2 - y)"], options={"order": 1}),
    "choice": case(SQUARE, ["if(x <= 1/2, x, x + 1/4)", "y"]),
    "steps": case(
        [*SQUARE, "-a <= d <= a"],
        {"x": "x + s/10", "y": "y + d"},
        "xyd",
        {"order": 1},
        parameters={"a": "1/10"},
        let={"unused": "1/x", "s": "y^2"},
        steps=2,
        disturbances=["d"],
    ),
}


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    solved = solve_all(CASES, tmp_path_factory.mktemp("results"))
    return {**solved, "covered": json.loads(COVERED.read_text())}


def cells(cell):
    yield cell
    for child in (cell.get("split") or {}).get("cells", []):
        yield from cells(child)


def steps(document, rule):
    return [s for cell in cells(document["enclosure"]) for s in cell["steps"] if s["rule"] == rule]


@pytest.mark.parametrize("name", [*CASES, "covered"])
def test_a_real_result_is_accepted(documents, name):
    check(documents[name])


def test_the_results_use_the_whole_format(documents):
    every = [cell for document in documents.values() for cell in cells(document["enclosure"])]
    rules = {step["rule"] for cell in every for step in cell["steps"]}
    assert rules == RULES
    assert {step["power"] > 0 for step in steps(documents["quartic"], "squares")} == {False, True}
    assert documents["cells"]["enclosure"]["split"]
    assert any(cell["box"] is None for cell in every)
    verdicts = {verdict for cell in every for verdict, _ in cell.get("cover") or []}
    assert verdicts == {"halve", "outside", "behind"}


def first(rule, **fields):
    return lambda document: steps(document, rule)[0].update(fields)


def move(entries, key, amount):
    entries[key] = str(Fraction(entries[key]) + Fraction(amount))


def move_corners(document):
    for corner in document["corners"]:
        move(corner, 0, "1/10")


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("ball", first("bound", value="-99/100"), "does not follow"),
        ("ball", first("squares", margin="0"), "exceeds the margin"),
        ("ball", lambda d: d["problem"].update(region=None), "no region"),
        ("ball", lambda d: move(d["enclosure"]["box"][0], 1, "-1/1000"), "box is not proved"),
        ("ball", lambda d: move(d["enclosure"]["inequalities"][0][0], 0, -1), "unproved"),
        ("ball", lambda d: d["problem"].update(map=[["a", "x"], ["b", "y"]]), "margin"),
        ("kinks", first("cases", facts=[0, 0]), "not known to vanish"),
        ("circle", first("equal", ratio="2"), "not opposite"),
        ("quartic", lambda d: [s.update(power=0) for s in steps(d, "squares")], "bad power"),
        ("empty", first("empty", fact=2), "not empty"),
        ("long", first("define", variable=0), "not a new variable"),
        ("long", first("combine", multiples=[{"fact": 0, "multiplier": []}]), "not an equality"),
        ("cells", lambda d: d["enclosure"].update(box=None), "live branch"),
        ("front", move_corners, "no corner"),
        ("covered", move_corners, "not behind"),
        ("calls", lambda d: move(steps(d, "curve")[0]["polynomial"][0], 0, -10), "not positive"),
        (
            "choice",
            lambda d: d["problem"].update(constraints=["if(x < 1, 1/x, 0) > 0"]),
            "undefined",
        ),
    ],
)
def test_a_changed_result_is_refused(documents, name, change, reason):
    document = copy.deepcopy(documents[name])
    change(document)
    with pytest.raises(AssertionError, match=reason):
        check(document)
