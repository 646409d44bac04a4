"""When a run on an image stops, and whether it then meets its tolerance."""

import math

import pytest

import polyimage
from known import DISC, VOLUMES, assert_encloses, case, problem
from polyimage.proof import costs

pytestmark = pytest.mark.slow


def test_for_a_curve_the_tolerance_is_a_share_of_the_region():
    window = {"box": {"lower": [-1, -1], "upper": [1, 1]}}
    curve = problem("x", ["-1 <= x <= 1"], ["x", "4*x^3 - 3*x"], region=window)
    result = polyimage.approximate(curve, "measure", 2, tolerance=0.05, workers=1)
    assert_encloses(result, -1, 1)
    assert result.status == "done" and result.volume_error is None
    assert result.cells > 1 and result.volume <= 0.05 * 4


@pytest.mark.parametrize("method", ["auto", "lifted"])
def test_a_small_gap_in_a_long_range_is_found(method):
    result = polyimage.approximate(
        case("small_gap"), method, tolerance=0.01, work_limit=3, workers=1
    )
    assert result.image_volume == pytest.approx(18, rel=0.01)
    assert result.status != "done" or result.volume <= 18.2


@pytest.mark.parametrize("method", ["subdivision", "lifted"])
def test_a_sample_with_no_miss_does_not_meet_every_tolerance(method):
    """With four outputs nothing is proved from inside, and B is the image."""
    names = list("abcd")
    window = {"box": {"lower": [0] * 4, "upper": [1] * 4}}
    asked = problem(" ".join(names), [f"0 <= {x} <= 1" for x in names], names, region=window)
    result = polyimage.approximate(asked, method, tolerance=1e-9, work_limit=2, workers=1)
    assert result.status == "tolerance_not_met"
    assert result.volume_error is None or result.volume_error > 1e-9


def test_a_pole_beside_the_set_does_not_leave_b_loose():
    result = polyimage.approximate(case("truss2d"), "subdivision", tolerance=0.05, workers=1)
    assert result.inner_volume <= VOLUMES["truss2d"] <= result.outer_volume
    assert result.proved_error <= 0.05


def test_past_the_cap_on_memory_the_result_is_looser_and_says_so(monkeypatch):
    monkeypatch.setattr(costs, "MOST_MEMORY", 1e6)
    result = polyimage.approximate(case("bnh"), "subdivision", tolerance=1e-5)
    assert (result.certified, result.status) == (True, "tolerance_not_met")
    assert "cap on size" in " ".join(result.notes)


@pytest.mark.parametrize("tolerance", [0.04, 0.01, 0.001])
def test_a_run_stops_at_the_first_step_that_meets_its_tolerance(tolerance):
    lines = []
    ellipse = problem("x y", DISC, ["x + y", "y"])
    result = polyimage.approximate(ellipse, tolerance=tolerance, progress=lines.append)
    assert result.inner_volume <= math.pi <= result.outer_volume
    assert result.proved_error <= tolerance
    percents = [float(line.split()[-1].rstrip("%")) for line in lines if "proved error" in line]
    assert all(each > 90 * tolerance for each in percents[:-1])
