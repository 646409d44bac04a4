"""`verify` refuses each change that makes a partition's proof false."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import polyimage
from checker.test_verify import edited
from known import DISC, problem
from polyimage.checker.rounded.arrays import unpack
from polyimage.proof.packing import pack

SAMPLES = sorted(Path(__file__).parent.glob("result_format_[23]/*.json"))


@cache
def disc():
    return polyimage.approximate(problem("x y", DISC, ["x", "y + x^2/3"]), tolerance=0.05)


def in_array(part, key, kind, shape, change):
    def changed(document):
        data = document["partition"][part]
        array = unpack(data[key], kind, *shape).copy()
        change(array)
        data[key] = pack(array, kind)

    return changed


def move_offset(offsets):
    offsets[np.flatnonzero(abs(offsets[:, 1]) < 0.9)[0], 1] -= 0.3


def drop_boxes(document):
    """The last box that is kept, with an empty hint."""
    data = document["partition"]["outer"]
    verdicts, hints = unpack(data["verdicts"], "<u2").copy(), unpack(data["multipliers"], "<f4", 4)
    verdicts[place := np.flatnonzero(verdicts == 0)[1]] = 1
    hints = np.insert(hints, (verdicts[:place] == 1).sum(), 0, axis=0)
    data |= {"verdicts": pack(verdicts, "<u2"), "multipliers": pack(hints, "<f4")}


def in_report(key, change):
    return lambda document: document["report"].update({key: change(document["report"][key])})


CHANGES = {
    "a plane misses|a box is dropped": in_array("outer", "offsets", "<f8", [2], move_offset),
    "a box is dropped": drop_boxes,
    "the first box": in_array("outer", "start", "<f8", [2, 2], lambda a: a.fill(0.5)),
    "not shown to lie in S": in_array("inner", "patches", "<f8", [4, 2], lambda a: a[0, 0].fill(2)),
    "does not cover": in_array("inner", "patches", "<f8", [4, 2], lambda a: a[0].fill(0.1)),
    "does not cover its": in_array("inner", "limits", "<f8", [2, 2], lambda a: a[0, :, 1].fill(9)),
    "not made of numbers": in_array("inner", "patches", "<f8", [4, 2], lambda a: a[0].fill(np.nan)),
    "inner volume is more": in_report("inner_volume", lambda value: value * 1.000001),
    "outer volume is less": in_report("outer_volume", lambda value: value * 0.999999),
    "error is less": in_report("proved_error", lambda value: value * 0.999),
    "tighter than is proved": in_report("bounds", lambda pairs: [[-0.99, 1.1], pairs[1]]),
    "dropped|first box": lambda d: d["problem"].update(constraints=["x^2 + y^2 <= 1.1"]),
    "lie in S|is dropped": lambda d: d["problem"].update(constraints=["x^2 + y^2 <= 0.9"]),
}


@pytest.mark.parametrize("reason", CHANGES)
def test_changes_are_refused(reason, tmp_path):
    with pytest.raises(polyimage.ProofError, match=reason):
        polyimage.verify(edited(disc(), CHANGES[reason], tmp_path))


def test_a_looser_figure_is_still_true(tmp_path):
    def loosen(document):
        document["report"] |= {"inner_volume": 1.0, "outer_volume": 9.0, "proved_error": 8.0}

    assert "inner_volume = 1.0" in polyimage.verify(edited(disc(), loosen, tmp_path))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_files_of_formats_2_and_3_open_whole(path, tmp_path):
    stored, result = json.loads(path.read_text()), polyimage.load_result(path)
    assert "Proved" in polyimage.verify(path)
    assert (result.certified, result.outer_volume) == (True, stored["report"]["outer_volume"])
    result.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == stored
