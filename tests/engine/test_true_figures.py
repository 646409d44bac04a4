"""Awkward problems on which a run could end late, or with a tightness that is not true."""

import math
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import polyimage
from engine.test_refinement import document_of
from known import DISC, VOLUMES, case, problem
from polyimage.checker import budget
from polyimage.checker.rounded.expansions import Expansions
from polyimage.result.figures import reconciled
from polyimage.strategy import prediction, run
from polyimage.strategy.polynomials import Polynomials
from polyimage.strategy.subdividing import batching, bracketing, proof_costs
from polyimage.strategy.ways import contest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("method", ["auto", "lifted"])
def test_a_small_gap_in_a_long_range_is_found(method):
    result = polyimage.approximate(
        case("small_gap"), method, tolerance=0.01, time_limit=5, workers=1
    )
    assert result.image_volume == pytest.approx(18, rel=0.01)
    assert result.status != "done" or result.volume <= 18.2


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
    result = polyimage.approximate(hidden, "subdivision", time_limit=1)
    assert "times as wide as the points" in " ".join(result.notes)


def test_a_gap_is_a_share_of_the_front_s_own_extent():
    asked = case("welded_beam_inlined")
    front = polyimage.approximate(asked, tolerance=0.05, time_limit=120, workers=1).front
    assert front.gap <= 0.05
    assert 1.3 < front.bound[:, 0].min() <= 1.7249 <= front.attained[:, 0].min() < 1.8
    assert front.is_proved.mean() > 0.5


@pytest.mark.parametrize("name", ["pareto", "henon"])
def test_cells_that_stall_just_above_the_tolerance_hand_the_run_back(name, monkeypatch):
    """As on a slow machine, where subdivision's first turn shows little."""
    monkeypatch.setattr(contest, "FIRST_TURN", 1e-3)
    monkeypatch.setattr(contest, "is_on_course", lambda run: False)
    for step in ("race", "refine"):
        monkeypatch.setattr(Polynomials, step, lambda self, *_: setattr(self, "error", 0.011))
    result = polyimage.approximate(case(name), tolerance=0.01, workers=1)
    assert (result.status, result.method) == ("done", "subdivision")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("far_window", {"method": "measure", "order": 3}),
        ("two_steps_chained", {}),
        ("two_steps_chained", {"method": "lifted"}),
        ("cstr_rewritten", {"method": "measure"}),
        ("min_map", {"method": "lifted", "tolerance": 1e-3}),
    ],
)
def test_a_run_under_a_limit_ends_with_a_proof_or_a_refusal(name, options):
    try:
        assert polyimage.approximate(case(name), time_limit=1, workers=1, **options).certified
    except polyimage.ProblemError as error:
        assert "subdivision" in str(error) or "could not be bounded in" in str(error)


def test_no_options_give_a_proved_percent_and_one_polynomial():
    result = polyimage.approximate(case("henon"))
    assert (result.status, result.proved_error <= 0.01) == ("done", True)
    assert result.objective is not None
    assert result.to_sympy().free_symbols


def test_a_fixed_program_pays_for_no_inner_set():
    result = polyimage.approximate(case("henon"), "measure", 2)
    assert (result.inner_volume, result.proved_error) == (0, None)
    assert result.outer_volume == pytest.approx(result.volume, rel=0.01)


def test_past_the_cap_on_memory_the_result_is_looser_and_says_so(monkeypatch):
    monkeypatch.setattr(proof_costs, "MOST_MEMORY", 1e6)
    result = polyimage.approximate(case("bnh"), "subdivision", tolerance=1e-5)
    assert (result.certified, result.status) == (True, "tolerance_not_met")
    assert "cap on size" in " ".join(result.notes)


def test_planes_do_not_depend_on_the_executor(tmp_path):
    asked = problem("x y", ["x^4 + y^2 <= 1"], ["x*y", "y"])
    with ThreadPoolExecutor(2) as executor:
        results = [
            polyimage.approximate(asked, "subdivision", tolerance=0.05, **how)
            for how in ({"workers": 1}, {"executor": executor})
        ]
    alone, lent = (document_of(result, tmp_path)["partition"] for result in results)
    assert alone == lent


def test_time_is_kept_back_to_measure_polynomials_on_every_cell(monkeypatch):
    """On a made-up clock, by which nothing else takes any time."""
    now, expand = [0.0], Expansions.of_leaves

    def slowly(self, centre, *rest):
        now[0] += 0.01 * len(centre)
        return expand(self, centre, *rest)

    monkeypatch.setattr(Expansions, "of_leaves", slowly)
    for module in (budget, run, bracketing, proof_costs):
        clock = SimpleNamespace(monotonic=lambda: now[0], perf_counter=lambda: now[0])
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(batching, "BATCH_SECONDS", 0.02)
    asked = case("bnh")
    result = polyimage.approximate(asked, "subdivision", tolerance=1e-6, time_limit=30, workers=1)
    assert result.certified and 20 < now[0] < 33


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


@pytest.mark.parametrize("method", ["subdivision", "lifted"])
def test_a_sample_with_no_miss_does_not_meet_every_tolerance(method):
    """With four outputs nothing is proved from inside, and B is the image."""
    names = list("abcd")
    window = {"box": {"lower": [0] * 4, "upper": [1] * 4}}
    asked = problem(" ".join(names), [f"0 <= {x} <= 1" for x in names], names, region=window)
    result = polyimage.approximate(asked, method, tolerance=1e-9, time_limit=4, workers=1)
    assert result.status == "tolerance_not_met"
    assert result.volume_error is None or result.volume_error > 1e-9


@pytest.mark.parametrize(("volume", "image", "error"), [(1.02, 1.01, 0.0099), (1.02, 0.1, 9)])
def test_an_estimate_above_the_proved_volume_keeps_its_error(volume, image, error):
    figures = {"inner_volume": 0, "outer_volume": 1, "volume_error": None}
    found = reconciled(figures | {"volume": volume, "image_volume": image}, None)
    assert (found["volume"], found["volume_error"]) == (1, pytest.approx(error, rel=1e-3))


@pytest.mark.parametrize(
    ("before", "after", "is_stalled"),
    [(0, 0, True), (0.5, 0.51, True), (0, 1e-3, False), (2e-4, 4e-3, False)],
)
def test_a_run_has_not_stalled_while_its_inner_set_multiplies(before, after, is_stalled):
    assert bracketing.has_stalled([(1, 0.06, before), (5, 0.055, after)]) == is_stalled


def test_a_pole_beside_the_set_does_not_leave_b_loose():
    result = polyimage.approximate(case("truss2d"), "subdivision", tolerance=0.05, workers=1)
    assert result.inner_volume <= VOLUMES["truss2d"] <= result.outer_volume
    assert result.proved_error <= 0.05


def test_a_sliver_of_a_cell_is_not_taken_as_reached():
    window = {"box": {"lower": [-1, -1e7], "upper": [2, 1e7]}}
    asked = problem("x y", ["0 <= x <= 1", "y^2 <= 1", "y^2 >= 0.25"], ["x", "y"], region=window)
    result = polyimage.approximate(asked, "subdivision", tolerance=0.05, time_limit=2)
    assert result.image_volume <= 1.1
    assert result.status != "done" or result.volume <= 1.1


@pytest.mark.parametrize(("name", "method"), [("rino25", "measure"), ("pendulum", "lifted")])
def test_steps_that_no_program_suits_are_sent_to_subdivision(name, method, monkeypatch):
    monkeypatch.setattr(prediction, "SKETCH_SECONDS", 2.0)
    with pytest.raises(polyimage.TooLargeError, match="try method subdivision"):
        polyimage.approximate(case(name), method, 2)
