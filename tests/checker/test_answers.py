"""The files of `bounds`, `check` and `simplify`: samples open, and changed ones are refused."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import polyimage
from known import assert_refused

HERE = Path(__file__).parent
SAMPLES = {
    path.stem: path
    for folder in ("extremes_format_1", "shape_format_1")
    for path in sorted((HERE / folder).glob("*.json"))
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_opens(name):
    assert "Proved" in polyimage.verify(SAMPLES[name])
    assert polyimage.load_result(SAMPLES[name]).summary()["certified"]


def changed(name, place, change):
    document = holder = json.loads(SAMPLES[name].read_text())
    *way, key = (int(part) if part.isdigit() else part for part in place.split("/"))
    for part in way:
        holder = holder[part]
    holder[key] = change(holder[key]) if callable(change) else change
    return document


def plus(amount):
    return lambda value: (
        str(Fraction(value) + Fraction(amount)) if isinstance(value, str) else value + float(amount)
    )


@pytest.mark.parametrize(
    ("name", "place", "change"),
    [
        ("bounds_by_boxes", "report/extremes/y/min/0", plus("1e-3")),
        ("bounds_by_boxes", "report/extremes/y/min/1", plus("-1e-3")),
        ("bounds_by_boxes", "report/extremes/y/max/1", plus("-1e-3")),
        ("bounds_by_boxes", "report/extremes/y/argmax/x2", plus("1e-3")),
        ("bounds_by_boxes", "problem/constraints/4", "x1*x2*x3*x4 >= 24"),
        ("bounds_by_boxes", "report/status", "empty"),
        ("bounds_by_squares", "report/extremes/f0/max/1", plus("-1e-3")),
        ("bounds_of_a_sum", "report/extremes/f0/max/1", plus("-1e-3")),
        ("bounds_at_every_step", "report/steps/1/x/max/1", plus("-1e-3")),
        ("bounds_at_every_step", "report/steps", lambda steps: [steps[1], steps[0], *steps[2:]]),
        ("bounds_at_every_step", "every_step", False),
        ("bounds_by_stages", "report/steps/17/x/max/1", plus("-1e-3")),
        ("check_proved", "requirements/0", "y >= 17.1"),
        ("check_proved", "requirements", lambda texts: [*texts, "x1 >= 1.5"]),
        ("check_refuted", "report/counterexample/inputs/x", plus("0.01")),
        ("check_refuted", "report/counterexample/outputs/y", plus("0.01")),
        ("check_refuted", "report/counterexample/step", plus(1)),
        ("check_refuted", "report", lambda r: r | {"verdict": "proved", "counterexample": None}),
        ("outer_polytope", "shape/b/0", plus("-0.05")),
        ("outer_polytope", "shape/which", "inner"),
        ("outer_polytope", "result/problem/constraints/0", "x^2 + y^2 <= 1.2"),
        ("outer_polynomial", "shape/origin/0", plus("0.1")),
        ("inner_ellipsoid", "shape/center/0", plus("0.1")),
        ("inner_ellipsoid", "shape/center/0", plus(100)),
        ("inner_ellipsoid", "shape/matrix/0/0", lambda text: str(Fraction(text) * 0.8)),
        ("inner_polynomial", "shape/origin/1", plus("0.1")),
        ("inner_box_by_selections", "shape/scale", "0.6"),
        ("inner_polytope_by_selections", "shape/b/0", plus(20)),
    ],
)
def test_a_changed_file_is_refused(name, place, change, tmp_path):
    assert_refused(changed(name, place, change), tmp_path)


def test_a_counterexample_to_a_true_requirement_is_refused(tmp_path):
    document = changed("check_refuted", "requirements/0", "y <= 2")
    document["report"]["counterexample"]["requirement"] = "y <= 2"
    document["report"]["least_margins"] = [[None, None]] * 5
    assert_refused(document, tmp_path)


def test_refused_figures_cannot_be_read(tmp_path):
    document = changed("bounds_by_boxes", "report/extremes/y/min/0", plus(1))
    (tmp_path / "result.json").write_text(json.dumps(document))
    loaded = polyimage.load_result(tmp_path / "result.json")
    assert (loaded.certified, loaded.summary()["extremes"]) == (False, None)
    with pytest.raises(polyimage.ProofError):
        _ = loaded.extremes
