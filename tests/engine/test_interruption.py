"""A time limit or Ctrl-C leaves a looser result that is still proved."""

import numpy as np
import pytest

import polyimage
from known import assert_encloses, case

pytestmark = pytest.mark.slow
BNH_BOX = [0, 0], [5, 3]


def interrupted_after(updates):
    seen = []

    def progress(line):
        seen.extend([line] if "error" in line else [])
        if len(seen) == updates and "error" in line:
            raise KeyboardInterrupt

    return polyimage.approximate(
        case("bnh"), "measure", 2, tolerance=1e-2, workers=1, progress=progress
    )


def test_an_interrupt_keeps_the_best_so_far_and_refining_never_enlarges():
    early, late = interrupted_after(2), interrupted_after(8)
    for result in (early, late):
        assert_encloses(result, *BNH_BOX)
        assert result.status == "tolerance_not_met"
        assert any("not met" in note for note in result.notes)
    points = np.random.default_rng(0).uniform([0, 4], [136, 50], (50_000, 2))
    assert not (late.contains(points) & ~early.contains(points)).any()
    assert late.outer_volume < early.outer_volume


@pytest.mark.parametrize(("seconds", "workers"), [(1e-3, 1), (2, 2)])
def test_a_time_limit_returns_a_proved_enclosure(seconds, workers):
    result = polyimage.approximate(case("bnh"), tolerance=1e-6, time_limit=seconds, workers=workers)
    assert_encloses(result, *BNH_BOX)
    assert result.status == "tolerance_not_met"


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
