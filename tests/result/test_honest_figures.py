"""What a result shows and says is no more than what is proved, and includes how tight it is."""

import re
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import shapely

import polyimage
from checker.test_partition import disc, in_array
from checker.test_verify import edited
from known import DISC, ROOT, SQUARE, case, problem, solved
from polyimage.result.figures import proved_figures
from polyimage.result.quality import headline

UNIT_SQUARE = ["0 <= x <= 1", "0 <= y <= 1"]


def subdivided(typed, tolerance=0.02, **options):
    return polyimage.approximate(typed, "subdivision", tolerance=tolerance, workers=1, **options)


def verified(result, folder):
    result.save(folder / "result.json")
    return polyimage.verify(folder / "result.json")


@pytest.mark.parametrize("offsets", [(10**12, 0), (0, -(10**13)), (10**9, 10**11)])
def test_polygons_far_from_zero_stay_on_their_own_side_of_the_edge(offsets):
    outputs = [f"{offsets[0]} + (x + y)/3", f"{offsets[1]} + (x - y)/3"]
    result = subdivided(problem("x y", UNIT_SQUARE, outputs))

    def is_in_image(point):
        u, v = (3 * (Fraction(at) - offset) for at, offset in zip(point, offsets, strict=True))
        return 0 <= u + v <= 2 and 0 <= u - v <= 2

    inner, outer = result.to_shapely("inner"), result.to_shapely()
    assert inner.is_valid and outer.is_valid and inner.area > 0.8 * 2 / 9
    assert all(map(is_in_image, shapely.get_coordinates(inner).tolist()))
    x, y = np.random.default_rng(0).random((2, 3000)) * [[1], [1e-3]]
    points = offsets + np.column_stack([x + y, x - y]) / 3
    points = points[list(map(is_in_image, points.tolist()))]
    assert len(points) > 500 and shapely.intersects_xy(outer, *points.T).all()


@pytest.mark.parametrize("limits", [(1.0, -1.0), (np.inf, -np.inf), (np.inf, np.inf)])
@pytest.mark.parametrize("is_along_the_normal", [False, True])
def test_a_patch_whose_limits_leave_no_point_has_no_polygon(limits, is_along_the_normal, tmp_path):
    def empty_the_patches(document):
        axes = disc()._intact.bracket.inner._covers.axes.astype(int)
        at = np.arange(len(axes)), axes if is_along_the_normal else 1 - axes

        def change(array):
            array[at] = (99 * limits[0], 99 * limits[1] if limits[1] < 0 else array[at].min())

        in_array("inner", "limits", "<f8", [2, 2], change)(document)
        document["report"] |= {"inner_volume": 0.0, "proved_error": None}

    result = polyimage.load_result(edited(disc(), empty_the_patches, tmp_path))
    assert result.certified
    assert result.to_shapely("inner").is_empty


def test_bounds_within_a_window_say_so(tmp_path):
    window = {"box": {"lower": [0], "upper": [1]}}
    result = subdivided(problem("x", ["-5 <= x <= 5"], ["x"], region=window))
    assert "bounds on the outputs, for the points of f(S) within B" in verified(result, tmp_path)


def test_points_of_a_front_are_said_to_be_matched_and_not_attained(tmp_path):
    text = verified(subdivided(problem("x y", DISC, ["x", "y"], goals=["min", "min"])), tmp_path)
    assert "matched or beaten" in text and "attained" not in text


@pytest.mark.parametrize("outputs", [["x^2 - x*y"], ["x + y^2", "y"]])
def test_bounds_are_as_tight_as_the_polynomial(outputs):
    size = len(outputs)
    window = {"box": {"lower": [-4] * size, "upper": [4] * size}}
    result = polyimage.approximate(problem("x y", DISC, outputs, region=window), "measure", 3)
    line = np.linspace(-4, 4, 8001 if size == 1 else 801)
    grid = np.stack(np.meshgrid(*[line] * size), axis=-1).reshape(-1, size)
    inside = grid[result.contains(grid)]
    found = np.column_stack([inside.min(axis=0), inside.max(axis=0)])
    assert np.array(result.bounds) == pytest.approx(found, abs=1.2 * (line[1] - line[0]))
    assert ((np.array(result.bounds) - found) * [-1, 1] >= 0).all()


def test_one_goals_gap_is_a_share_of_its_value_and_not_of_a_huge_range():
    output = "1e-4 + (exp(30*x) - y - 2)^2 + (x - y/10)^2"
    result = subdivided(problem("x y", UNIT_SQUARE, [output], goals=["min"]), time_limit=3)
    bound, attained = result.front.bound[0, 0], result.front.attained[0, 0]
    assert bound <= 1e-4 <= attained
    assert result.front.gap >= 0.99 * min((attained - bound) / attained, 1)


@pytest.mark.parametrize("output", ["(x - 0.3)^2 + y^2", "x + y + 2", "abs(x*y - 0.2)"])
def test_an_optimum_of_zero_still_meets_its_tolerance(output):
    result = subdivided(problem("x y", SQUARE, [output], goals=["min"]))
    assert result.summary()["tolerance_met"] == "estimated"
    assert any("is about 0" in note for note in result.notes)
    assert -0.03 <= result.front.bound[0, 0] <= 0


@pytest.mark.parametrize(
    ("make", "met", "line"),
    [
        (disc, "proved", r"certified, proved error at most [\d.]+%"),
        (
            lambda: solved("ball_image", "measure", 1),
            "no",
            r"certified, but loose: estimated error \d\d\.\d%",
        ),
        (
            lambda: polyimage.approximate(problem("x", ["0 <= x <= 1"], ["x^2"]), "measure", 1),
            "estimated",
            r"certified, estimated error 0\.\d+%",
        ),
        (
            lambda: subdivided(case("ball_image"), 1e-9, time_limit=2),
            "no",
            "certified, but the tolerance was not met: estimated error .*%",
        ),
        (
            lambda: subdivided(problem("x", ["0 <= x <= 1"], ["x", "x^2"])),
            "estimated",
            "certified, no volume seen; the enclosure is .*% of the box around the points found",
        ),
        (lambda: subdivided(problem("x", ["1 <= x^2 <= 0.5"], ["x"])), "proved", "proved empty"),
    ],
)
def test_the_first_line_says_how_good_the_result_is(make, met, line, tmp_path):
    make().save(tmp_path / "result.json")
    summary = polyimage.load_result(tmp_path / "result.json").summary()
    assert summary["tolerance_met"] == met
    assert re.fullmatch(line, headline(summary, has_goals=False))


def test_an_edited_report_cannot_claim_a_proved_tolerance(tmp_path):
    def flatter(document):
        document["report"] |= {"tolerance_met": "proved", "prover": "subdivision"}

    path = edited(solved("ball_image", "measure", 1), flatter, tmp_path)
    summary = polyimage.load_result(path).summary()
    assert (summary["tolerance_met"], summary["prover"]) == ("no", "sos")


def test_approximate_checks_its_figures_as_verify_does(monkeypatch):
    def flattering(bracket):
        return proved_figures(bracket) | {"proved_error": 1e-9}

    monkeypatch.setattr("polyimage.result.finish.proved_figures", flattering)
    result = subdivided(problem("x y", DISC, ["x", "y"]))
    assert not result.certified and "than is proved" in result.reason


def test_the_list_of_trusted_files_names_all_that_proved_answers_run(tmp_path):
    package, ran = Path(polyimage.__file__).parent, set()
    results = [disc(), solved("ball_image", "measure", 2)]
    results.append(subdivided(problem("x y", DISC, ["x", "y"], goals=["min", "max"])))
    for number, result in enumerate(results):
        result.save(tmp_path / f"{number}.json")
    sys.setprofile(lambda frame, *_: ran.add(frame.f_code.co_filename))
    try:
        for number in range(len(results)):
            result = polyimage.load_result(tmp_path / f"{number}.json")
            result.contains([0.1, 0.1]), result.reaches([0.1, 0.1]), result.summary()
            result.front, result.pieces, result.polynomial, result.to_shapely()
    finally:
        sys.setprofile(None)
    section = (ROOT / "docs/architecture.md").read_text().split("## What is trusted")[1]
    listed = re.findall(r"`([\w/]+(?:\.py|/))`", section.split("\n## ")[0])
    files = {str(Path(f).relative_to(package)) for f in ran if Path(f).is_relative_to(package)}
    assert len(files) > 20
    assert [file for file in sorted(files) if not file.startswith(tuple(listed))] == []
