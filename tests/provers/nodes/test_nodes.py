"""Whole runs whose boxes are bounded by nodes."""

import json
from dataclasses import replace

import numpy as np
import pytest

import polyimage
from checker.second.reading import array
from checker.second.results import encode
from checker.second.verification import check
from known import DISC, ROOT, VOLUMES, assert_refused, case, document_of, problem
from polyimage.proof.frame import Frame
from polyimage.provers.boxes import prover as boxes
from polyimage.result.finish import Finisher
from polyimage.work import Meter, metered, spent
from random_problems import outcome

pytestmark = pytest.mark.slow
EXTREMES = json.loads((ROOT / "tests/cases/extremes.json").read_text())


@pytest.fixture
def always(monkeypatch):
    plain = Frame.of
    monkeypatch.setattr(Frame, "of", lambda *given: replace(plain(*given), by_nodes=True))


@pytest.fixture
def document(always, tmp_path):
    typed = problem("x y", DISC, ["exp(x)/(2 + y)", "sqrt(2 + x)*y"])
    return document_of(polyimage.approximate(typed, "subdivision", tolerance=0.2), tmp_path)


def test_a_ladder_of_seventeen_resistors_is_proved_to_one_percent():
    result = polyimage.approximate(case("r2r_dac"), tolerance=0.01, work_limit=30, workers=2)
    assert result.inner_volume <= VOLUMES["r2r_dac"] <= result.outer_volume
    assert result.proved_error <= 0.01 and "nodes" in result.summary()["provers"]


@pytest.mark.parametrize("name", ["ex2_1_7", "ex2_1_10"])
def test_loose_bounds_on_the_variables_do_no_harm(name):
    result = polyimage.approximate(case(name), tolerance=0.001, work_limit=4, workers=1)
    ((low, high),), (least, greatest) = result.bounds, EXTREMES[name]
    assert low <= least < greatest <= high and high - low < 1.002 * (greatest - least)


def test_the_time_kept_back_for_the_check_counts_the_nodes(always, monkeypatch):
    works, plain = [], Finisher._check

    def metered_check(self, document, predicted):
        with metered(Meter()):
            bracket = plain(self, document, predicted)
            works.append((predicted, spent()))
        return bracket

    monkeypatch.setattr(Finisher, "_check", metered_check)
    polyimage.approximate(case("filter_band"), "subdivision", work_limit=3, workers=1)
    ((predicted, real),) = works
    assert real / 2 < predicted < 4 * real


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_end_well(always, seed):
    assert outcome(seed, 1)[0] in ("done", "tolerance_not_met", "empty", "refused")


def test_the_second_checker_needs_no_targets(document):
    assert np.isfinite(array(document["partition"]["outer"]["targets"], "f4")).sum() > 20
    check(document)


@pytest.mark.parametrize("target", [None, -np.inf, np.inf, -0.5, 1e30])
def test_no_target_makes_a_false_plane_pass(document, target, tmp_path):
    outer = document["partition"]["outer"]
    offsets = np.array(array(outer["offsets"], "f8", 2))
    outer["offsets"] = encode(offsets + np.array([0.4, -0.4]), "f8")
    if target is not None:
        outer["targets"] = encode(np.full(len(array(outer["targets"], "f4")), target), "f4")
    document["partition"]["inner"] = None
    document["report"] |= {"inner_volume": 0.0, "proved_error": None}
    assert_refused(document, tmp_path)


def test_the_user_s_region_stays_where_the_nodes_are_the_first_to_bound(monkeypatch):
    find_region = boxes.find_region
    monkeypatch.setattr(
        boxes, "find_region", lambda typed: find_region(typed)._replace(proved=None)
    )
    typed = problem("x y", DISC, ["x", "y"], region={"box": {"lower": [0, 0], "upper": [2, 2]}})
    result = polyimage.approximate(typed, "subdivision", tolerance=0.05, workers=1)
    assert result.certified and result.inner_volume < np.pi / 4 < result.outer_volume
    assert "nodes" in result.summary()["provers"]
