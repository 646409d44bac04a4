"""The results that the pages on the format work through are accepted as printed."""

import re
from pathlib import Path

import pytest

import polyimage

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(
    ("page", "line"), [("format.md", "-2 <= y <= 2"), ("partition.md", "inner_volume = 0.499")]
)
def test_a_worked_example_verifies(page, line, tmp_path):
    (text,) = re.findall(r"```json\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    (tmp_path / "result.json").write_text(text)
    assert line in polyimage.verify(tmp_path / "result.json")
