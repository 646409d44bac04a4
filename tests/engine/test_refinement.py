"""Tolerances, cells and Pareto fronts."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import polyimage
from known import (
    DISC,
    VOLUMES,
    assert_encloses,
    case,
    image_of,
    image_points,
    problem,
    solved,
    violation,
)

PARETO_BOX = [0, 0], [5, 3]


def document_of(result, folder):
    result.save(folder / "result.json")
    return json.loads((folder / "result.json").read_text())


def refused(document, folder):
    (folder / "changed.json").write_text(json.dumps(document))
    with pytest.raises(polyimage.ProofError):
        polyimage.verify(folder / "changed.json")


def refined(workers=1):
    return solved("ball_image", "measure", None, tolerance=0.01, workers=workers)


@pytest.mark.slow
def test_a_tolerance_is_met(tmp_path):
    result = refined()
    assert_encloses(result, -1, 1)
    assert result.status == "done" and 1 < result.cells <= 100
    assert result.volume / VOLUMES["ball_image"] - 1 <= 0.012
    assert result.polynomial is None
    result.save(tmp_path / "r.json")
    assert f"{result.cells} cells" in polyimage.verify(tmp_path / "r.json")


@pytest.mark.slow
def test_the_answer_does_not_depend_on_the_workers(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        lent = polyimage.approximate(
            case("ball_image"), "measure", tolerance=0.01, executor=executor
        )
    one, two, other = (document_of(r, tmp_path)["enclosure"] for r in (refined(), refined(2), lent))
    assert one == two == other


@pytest.mark.slow
def test_a_removed_or_moved_cell_is_refused(tmp_path):
    def first_split(document):
        return document["enclosure"]["split"]

    document = document_of(refined(), tmp_path)
    first_split(document)["cells"].pop()
    refused(document, tmp_path)
    document = document_of(refined(), tmp_path)
    first_split(document)["cells"][0] = {"steps": [], "box": None}
    refused(document, tmp_path)
    document = document_of(refined(), tmp_path)
    first_split(document)["cells"].reverse()
    refused(document, tmp_path)
    for shift in (Fraction(1, 100), Fraction(-1, 100)):
        document = document_of(refined(), tmp_path)
        first_split(document)["at"] = str(Fraction(first_split(document)["at"]) + shift)
        refused(document, tmp_path)
        document = document_of(refined(), tmp_path)
        box = first_split(document)["cells"][0]["box"]
        box[0] = [str(Fraction(end) + shift) for end in box[0]]
        refused(document, tmp_path)


def interrupted_after(updates):
    seen = []

    def progress(line):
        seen.extend([line] if "error" in line else [])
        if len(seen) == updates and "error" in line:
            raise KeyboardInterrupt

    return polyimage.approximate(
        case("bnh"), "measure", 2, tolerance=1e-2, workers=1, progress=progress
    )


@pytest.mark.slow
def test_an_interrupt_keeps_the_best_so_far_and_refining_never_enlarges():
    early, late = interrupted_after(2), interrupted_after(8)
    for result in (early, late):
        assert_encloses(result, *PARETO_BOX)
        assert result.status == "tolerance_not_met"
        assert any("not met" in note for note in result.notes)
    points = np.random.default_rng(0).uniform([0, 4], [136, 50], (50_000, 2))
    assert not (late.contains(points) & ~early.contains(points)).any()
    assert late.volume < early.volume


@pytest.mark.parametrize(("seconds", "workers"), [(1e-3, 1), (2, 2)])
@pytest.mark.slow
def test_a_time_limit_returns_a_proved_enclosure(seconds, workers):
    result = polyimage.approximate(case("bnh"), tolerance=1e-6, time_limit=seconds, workers=workers)
    assert_encloses(result, *PARETO_BOX)
    assert result.status == "tolerance_not_met"


@pytest.mark.slow
def test_a_race_that_is_cut_short_still_leaves_the_cells_a_strong_root(monkeypatch):
    monkeypatch.setattr("polyimage.strategy.race.HEATS", ((0.01, 9),))
    result = polyimage.approximate(case("numrange3"), "lifted", tolerance=0.15, workers=1)
    assert result.order == 3
    assert "Chose method lifted at order 3." in result.notes


def test_a_cheap_search_goes_past_its_tolerance():
    ellipse = polyimage.approximate(problem("x y", DISC, ["x + y", "y"]), tolerance=0.04)
    assert np.pi <= ellipse.outer_volume <= 1.01 * np.pi
    line = polyimage.approximate(problem("x y", DISC, ["x + y"]), tolerance=0.01)
    assert 8**0.5 <= line.outer_volume <= 1.0001 * 8**0.5


def test_for_a_curve_the_tolerance_is_a_share_of_the_region():
    window = {"box": {"lower": [-1, -1], "upper": [1, 1]}}
    curve = problem("x", ["-1 <= x <= 1"], ["x", "4*x^3 - 3*x"], region=window)
    result = polyimage.approximate(curve, "measure", 2, tolerance=0.05, workers=1)
    assert_encloses(result, -1, 1)
    assert result.status == "done" and result.volume_error is None
    assert result.cells > 1 and result.volume <= 0.05 * 4


@cache
def front():
    typed = case("pareto")
    parts = {"variables": typed.variables, "constraints": typed.constraints, "map": typed.map}
    return polyimage.approximate(polyimage.Problem(**parts, goals=["min", "min"]), workers=1)


def test_the_front_is_bracketed_and_disconnected():
    result = front()
    points, bound, attained = (
        image_points(result.problem, *PARETO_BOX),
        result.front.bound,
        result.front.attained,
    )
    assert result.certified
    assert (bound[None] <= points[:, None]).all(axis=2).any(axis=1).all()
    shortfall = (
        ((attained[None] - bound[:, None]) / np.ptp(attained, axis=0)).max(axis=2).min(axis=1)
    )
    assert shortfall.max() <= 0.005
    assert result.front.gap == pytest.approx(shortfall.max(), rel=0.05)
    assert abs(np.diff(attained[:, 1])).max() > 0.5
    assert violation(result.problem, result.front.decisions).max() < 1e-6
    assert image_of(result.problem, result.front.decisions) == pytest.approx(attained)


def test_the_front_is_written_as_csv(tmp_path):
    front().front.save_csv(tmp_path / "front.csv")
    with (tmp_path / "front.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["kind", "f1", "f2", "x1", "x2", "gap"]
    assert [float(r["f1"]) for r in rows if r["kind"] == "bound"] == front().front.bound[
        :, 0
    ].tolist()


def test_a_worse_corner_or_another_goal_is_refused(tmp_path):
    document = document_of(front(), tmp_path)
    document["corners"][5][0] = str(Fraction(document["corners"][5][0]) + Fraction(1, 1000))
    refused(document, tmp_path)
    document = document_of(front(), tmp_path)
    document["problem"]["goals"][0] = "max"
    refused(document, tmp_path)


def test_mixed_goals_bracket_a_quarter_circle():
    result = polyimage.approximate(
        problem("x y", DISC, ["x", "y"], goals=["max", "min"]), "measure", 3
    )
    angles = np.linspace(0, np.pi / 2, 300)
    arc, bound = np.column_stack([np.cos(angles), np.sin(angles)]), result.front.bound * [1, -1]
    assert (bound[None] >= arc[:, None]).all(axis=2).any(axis=1).all()
    assert np.linalg.norm(result.front.attained, axis=1) == pytest.approx(1, abs=0.01)
