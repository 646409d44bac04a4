"""The tutorials, as a new user would run them."""

import math
import re
import shlex

import pytest

from known import ROOT
from runner.driving import records, run

pytestmark = pytest.mark.slow


def test_the_tutorial_on_tolerances_runs():
    page, names = (ROOT / "docs/tolerances.md").read_text(), {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    r1, r2, c = names["parts"]
    corner = 1000 / (2 * math.pi * r2 * c)
    assert [r2 / r1 / math.hypot(1, 10 / corner), corner] == pytest.approx(names["y"].value)


def test_the_tutorial_runs(store, monkeypatch):
    monkeypatch.chdir(store.parent)
    page = (ROOT / "docs/tutorial.md").read_text()
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.S)), {})
    ended = run(*shlex.split(re.search(r"```sh\n(.*?)```", page, re.S)[1])[1:], cwd=store.parent)
    assert ended.returncode == 0, ended.stderr
    assert "Volume against lower" in (store / "report.html").read_text()
    assert len(records(store)) == 3
    for record in records(store):
        # The map is one-to-one, and its Jacobian is 0.5·lower·sin(elbow).
        area = 0.5 * float(record["parameters"]["lower"]) * 1.5 * 2 * math.pi / 3
        summary = record["outcome"]["summary"]
        assert summary["inner_volume"] <= area <= summary["outer_volume"]
