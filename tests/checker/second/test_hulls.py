"""Both checkers accept a real result with hulls, and refuse changed ones."""

import json

import pytest

import polyimage
from checker.second.test_format_3 import SAMPLES, outer
from checker.second.test_stages import LEAVES, verify
from checker.second.verification import check


@pytest.fixture
def document():
    return json.loads((SAMPLES / "arm_with_hulls.json").read_text())


def test_a_real_result_is_accepted(document, tmp_path):
    assert "hulls" in outer(document)
    assert "Proved" in verify(document, tmp_path)
    check(document)


def in_one_piece(proof):
    for hint in proof["hulls"]["hints"]:
        hint["pieces"] = [[0.0, 0.0, 0]]


@pytest.mark.parametrize(
    ("change", "first", "second"),
    [
        (in_one_piece, *LEAVES),
        (lambda proof: proof["hulls"].update(side=6), "no hulls", "a bad side"),
        (lambda proof: proof["hulls"]["hints"].pop(), "malformed", "not a hint"),
    ],
)
def test_both_checkers_refuse_a_changed_result(document, change, first, second, tmp_path):
    change(outer(document))
    with pytest.raises(polyimage.ProofError, match=first):
        verify(document, tmp_path)
    with pytest.raises(AssertionError, match=second):
        check(document)
