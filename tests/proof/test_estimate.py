"""The estimated volumes, against images whose volumes are known."""

import math

import pytest

import polyimage
from known import DISC, VOLUMES, case, problem
from polyimage.result.figures import reconciled

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("options", [{"tolerance": 0.2}, {"method": "measure", "order": 2}])
def test_a_thin_image_is_measured_on_its_own_scale(options):
    result = polyimage.approximate(case("thin_ring"), workers=1, **options)
    assert result.image_volume == pytest.approx(VOLUMES["thin_ring"], rel=0.1)


def test_a_loose_region_is_named_and_sets_no_figure():
    window = {"box": {"lower": [-1e4, -1e4], "upper": [1e4, 1e4]}}
    cancelling = ["1e12*(sin(9*x + y)^2 + cos(9*x + y)^2 - 1) + x", "y"]
    loose = problem("x y", ["0 <= x <= 1", "0 <= y <= 1"], ["x", "y"], region=window)
    result = polyimage.approximate(loose, "measure", 1)
    assert result.volume_error == pytest.approx(result.volume - 1, rel=0.05)  # the image's is 1
    # Halving finds no better bound in the time, as the two terms cancel.
    hidden = problem("x y", ["0 <= x <= 1", "0 <= y <= 1"], cancelling)
    result = polyimage.approximate(hidden, "subdivision", work_limit=1)
    assert "times as wide as the points" in " ".join(result.notes)


@pytest.mark.parametrize(("name", "area"), [("bnh", 1560), ("henon", 4.8)])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4])
def test_the_estimated_error_holds_however_thin_the_band_is(name, area, tolerance):
    result = polyimage.approximate(case(name), "subdivision", tolerance=tolerance, workers=1)
    assert result.volume_error == pytest.approx(result.volume / area - 1, rel=0.15)


@pytest.mark.parametrize("tolerance", [1e-2, 3e-3, 1e-3])
def test_the_corners_that_a_round_region_cuts_off_add_no_noise(tolerance):
    window = {"ball": {"center": [0, 0], "radius": 2}}
    asked = problem("x y", DISC, ["x + y^2/2", "y"], region=window)  # a shear keeps the area
    result = polyimage.approximate(asked, "subdivision", tolerance=tolerance, workers=1)
    assert result.volume_error == pytest.approx(result.outer_volume / math.pi - 1, rel=0.15)
    assert result.summary()["volume_uncertainty"] == 0


@pytest.mark.parametrize(("volume", "image", "error"), [(1.02, 1.01, 0.0099), (1.02, 0.1, 9)])
def test_an_estimate_above_the_proved_volume_keeps_its_error(volume, image, error):
    figures = {"inner_volume": 0, "outer_volume": 1, "volume_error": None}
    found = reconciled(figures | {"volume": volume, "image_volume": image}, None)
    assert (found["volume"], found["volume_error"]) == (1, pytest.approx(error, rel=1e-3))


def test_a_sliver_of_a_cell_is_not_taken_as_reached():
    window = {"box": {"lower": [-1, -1e7], "upper": [2, 1e7]}}
    asked = problem("x y", ["0 <= x <= 1", "y^2 <= 1", "y^2 >= 0.25"], ["x", "y"], region=window)
    result = polyimage.approximate(asked, "subdivision", tolerance=0.05, work_limit=2)
    assert result.image_volume <= 1.1
    assert result.status != "done" or result.volume <= 1.1
