"""The example of docs/architecture.md."""

import re

import pytest

import polyimage
from known import ROOT, assert_encloses, case
from polyimage.engine.roles import Step
from polyimage.provers import registry


def test_the_documented_prover_gets_turns(tmp_path, monkeypatch):
    section = (ROOT / "docs/architecture.md").read_text().split("## Adding a prover")[1]
    (tmp_path / "evenly.py").write_text(re.search(r"```python\n(.*?)```", section, re.S)[1])
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "PROVERS", [*registry.PROVERS, "evenly:Evenly"])
    result = polyimage.approximate(case("ball_image"), tolerance=0.01, workers=1)
    assert_encloses(result, -1, 1)
    assert result.proved_error <= 0.01
    assert result.summary()["provers"]["evenly"] > 0.1


def test_a_step_needs_a_price():
    with pytest.raises(ValueError, match="price must be positive"):
        Step(0, list, print)
