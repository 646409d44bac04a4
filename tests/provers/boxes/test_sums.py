"""Separable sums, whose images are Minkowski sums with known areas."""

import json
import math

import numpy as np
import pytest

import polyimage
from known import discs, problem
from polyimage.support.executors import Workers


def sum_of(parts, **keys):
    """Each part is its constraints and its two outputs, in a and b."""

    def own(text, index):
        return text.format(a=f"a{index}", b=f"b{index}")

    variables = " ".join(f"a{i} b{i}" for i in range(len(parts)))
    constraints = [own(text, i) for i, part in enumerate(parts) for text in part[0]]
    outputs = [" + ".join(own(part[j], i) for i, part in enumerate(parts)) for j in (1, 2)]
    return problem(variables, constraints, outputs, **keys)


def disc(radius):
    return [f"{{a}}^2 + {{b}}^2 <= {radius}^2"], "{a}", "{b}"


def link(length):
    return (
        [f"{length} <= {{a}} <= {length} + 0.1", "-4 <= {b} <= 4"],
        "{a}*cos({b})",
        "{a}*sin({b})",
    )


SQUARE = ["-1 <= {a} <= 1", "-1 <= {b} <= 1"], "{a}", "{b}"
WINDOW = {"ball": {"center": [4, 0], "radius": 4}}
# the problem, and its area
SUMS = {
    "copies": (lambda: discs(40), math.pi),
    "unlike": (lambda: sum_of([disc(r) for r in (1, 2, 3, 4)]), 100 * math.pi),
    "rounded_square": (lambda: sum_of([SQUARE, SQUARE, disc(1)]), 32 + math.pi),
    "lens": (lambda: sum_of([disc(1)] * 4, region=WINDOW), 16 * (2 * math.pi / 3 - 3**0.5 / 2)),
    "ring": (lambda: sum_of([link(4), disc(0.5), disc(0.5)]), math.pi * (5.1**2 - 9)),
}


@pytest.mark.parametrize("name", SUMS)
def test_a_sum_s_area_is_bracketed_part_by_part(name, tmp_path):
    asked, area = SUMS[name]
    polyimage.approximate(asked(), "subdivision", tolerance=0.1, workers=1).save(
        tmp_path / "r.json"
    )
    result = polyimage.load_result(tmp_path / "r.json")
    assert result.inner_volume <= area <= result.outer_volume
    assert result.proved_error <= 0.1
    assert json.loads((tmp_path / "r.json").read_text())["partition"]["outer"]["sums"]


def test_a_sum_s_front_is_not_beaten():
    asked = sum_of([disc(1)] * 4, goals=["min", "min"])
    result = polyimage.approximate(asked, "subdivision", tolerance=0.03, workers=1)
    angles = np.linspace(math.pi, 1.5 * math.pi, 500)
    front = 3.999999 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert result.contains(front).all()
    assert not result.contains(1.1 * front).any()


@pytest.mark.parametrize(("count", "is_spread"), [(5, False), (500, True)])
def test_a_round_on_many_variables_is_priced_as_worth_workers(count, is_spread, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Workers, "start", stop)
    result = polyimage.approximate(discs(count), "subdivision", tolerance=0.05, workers=1)
    assert ("Interrupted" in " ".join(result.notes)) == is_spread
