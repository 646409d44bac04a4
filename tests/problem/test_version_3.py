"""Problem files of version 3, in which `project` may stand beside `steps` and `map`."""

from pathlib import Path

import pytest

import polyimage

SAMPLE = Path(__file__).parent / "samples" / "version_3.yaml"


def test_the_sample_opens_whole():
    # Four steps add v·(1/4 + 1/8 + 1/16 + 1/32) to x.
    (ends,) = polyimage.approximate(polyimage.load_problem(SAMPLE)).bounds
    assert ends == pytest.approx((15 / 32, 1 + 30 / 32), abs=0.01)


def test_only_a_file_that_needs_it_is_saved_as_version_3(tmp_path):
    polyimage.load_problem(SAMPLE).save(tmp_path / "new.yaml")
    polyimage.load_problem(SAMPLE.with_name("version_2.yaml")).save(tmp_path / "old.yaml")
    assert "version: 3" in (tmp_path / "new.yaml").read_text()
    assert "version: 2" in (tmp_path / "old.yaml").read_text()
