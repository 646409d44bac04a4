"""The programs on cells of B, and the runs that they do not suit."""

from fractions import Fraction

import pytest

import polyimage
from known import VOLUMES, assert_encloses, assert_refused, case, document_of, solved
from polyimage.provers.sos.options import OPTIONS

pytestmark = pytest.mark.slow


def refined():
    return solved("ball_image", "measure", None, tolerance=0.01, workers=1)


def test_a_tolerance_is_met(tmp_path):
    result = refined()
    assert_encloses(result, -1, 1)
    assert result.status == "done" and 1 < result.cells <= 100
    assert result.volume / VOLUMES["ball_image"] - 1 <= 0.012
    assert result.polynomial is None
    result.save(tmp_path / "r.json")
    assert f"{result.cells} cells" in polyimage.verify(tmp_path / "r.json")


def test_a_removed_or_moved_cell_is_refused(tmp_path):
    def first_split(document):
        return document["enclosure"]["split"]

    document = document_of(refined(), tmp_path)
    first_split(document)["cells"].pop()
    assert_refused(document, tmp_path)
    document = document_of(refined(), tmp_path)
    first_split(document)["cells"][0] = {"steps": [], "box": None}
    assert_refused(document, tmp_path)
    document = document_of(refined(), tmp_path)
    first_split(document)["cells"].reverse()
    assert_refused(document, tmp_path)
    for shift in (Fraction(1, 100), Fraction(-1, 100)):
        document = document_of(refined(), tmp_path)
        first_split(document)["at"] = str(Fraction(first_split(document)["at"]) + shift)
        assert_refused(document, tmp_path)
        document = document_of(refined(), tmp_path)
        box = first_split(document)["cells"][0]["box"]
        box[0] = [str(Fraction(end) + shift) for end in box[0]]
        assert_refused(document, tmp_path)


def test_no_options_give_a_proved_percent_and_one_polynomial():
    result = polyimage.approximate(case("henon"))
    assert (result.status, result.proved_error <= 0.01) == ("done", True)
    assert result.objective is not None
    assert result.to_sympy().free_symbols


def test_a_fixed_program_pays_for_no_inner_set():
    result = polyimage.approximate(case("henon"), "measure", 2)
    assert (result.inner_volume, result.proved_error) == (0, None)
    assert result.outer_volume == pytest.approx(result.volume, rel=0.01)


@pytest.mark.parametrize(("name", "method"), [("rino25", "measure"), ("pendulum", "lifted")])
def test_steps_that_no_program_suits_are_sent_to_subdivision(name, method, monkeypatch):
    monkeypatch.setattr(OPTIONS, "chain_setup_work", 1.0)
    with pytest.raises(polyimage.TooLargeError, match="try method subdivision"):
        polyimage.approximate(case(name), method, 2)
