"""What `verify` says of a file must be what was proved, however the file is worded."""

import json
import re

import numpy as np
import pytest

import polyimage
from checker.test_answers import SAMPLES
from known import assert_refused, document_of
from polyimage.proof.packing import pack

UPRIGHT = ["0", "1"]  # a variable's frame


def verified(document, folder):
    (folder / "changed.json").write_text(json.dumps(document))
    return polyimage.verify(folder / "changed.json")


def answer(problem, report, point=None, requirements=None, every_step=False):
    """A file of extremes. Its only proof is one patch, for end 0."""
    proof = {"kind": "points", "frame": [UPRIGHT] * len(problem["variables"]), "solved": []}
    proof |= {"ends": pack(np.array([0]), "<u4"), "patches": pack(np.array([point]), "<f8")}
    return {
        "format": "polyimage-extremes",
        "version": 1,
        "problem": {"name": "example", "region": None, "goals": None} | problem,
        "requirements": requirements,
        "every_step": every_step,
        "enclosure": None,
        "proofs": [proof],
        "report": {"status": "done"} | report,
    }


def at_most(name, value):
    return {name: {"min": [None, value], "max": [None, None], "argmin": None, "argmax": None}}


@pytest.mark.parametrize(("text", "verdict"), [("x^k >= -2", "proved"), ("y^k >= 0", "refuted")])
def test_a_whole_power_in_a_requirement_may_have_any_base(text, verdict):
    limits = ["-1 <= x <= -0.5", "1 <= k <= 3"]
    problem = polyimage.Problem(["x", "k"], limits, {"y": "x"}, integers=["k"])
    checked = polyimage.check(problem, [text], workers=1, work_limit=1)
    assert checked.verdict == verdict
    if example := checked.counterexample:
        assert example["outputs"]["y"] ** example["inputs"]["k"] < 0


def test_an_outputs_name_is_not_read_as_a_formula(tmp_path):
    problem = {"variables": ["x"], "constraints": ["0 <= x <= 1"], "map": [["2*x", "100 + x"]]}
    report = {"extremes": at_most("2*x", 1.1), "steps": [at_most("2*x", 1.1)]}
    assert_refused(answer(problem, report, [[0.5]], every_step=True), tmp_path)


@pytest.mark.parametrize(
    "keys",
    [
        {"map": [["z", "sqrt(x)"]]},
        {"map": [["z", "sqrt(x)"]], "steps": "1"},
        {"map": [["z", "z"]], "steps": "1", "let": [["z", "sqrt(x)"]]},
    ],
)
def test_an_undefined_output_does_not_count_as_minus_one(keys, tmp_path):
    problem = {"variables": ["x"], "constraints": ["-1 <= x <= 1"], "system": [["x", "x"]]} | keys
    assert_refused(answer(problem, {"extremes": at_most("z", -0.9)}, [[-0.5, 0.5]]), tmp_path)


def room_in(statement):
    return float(re.search(r"to within (\S+),", statement)[1])


def test_a_counterexample_says_how_far_off_it_may_be(tmp_path):
    assert room_in(polyimage.verify(SAMPLES["check_refuted"])) < 1e-9
    # The patch holds (0.5, 0.5), and reaches as far as z = 2.5.
    problem = {"variables": ["x", "z"], "constraints": ["x + z == 1"], "map": [["y", "x"]]}
    example = {"requirement": "y >= 2", "comparison": 0, "step": None}
    example |= {"inputs": {"x": 0.5, "z": 2.4}, "outputs": {"y": 0.5}}
    report = {"verdict": "refuted", "counterexample": example, "least_margins": [[None, None]]}
    document = answer(problem, report, [[0.5, 0.5], [0, 2]], ["y >= 2"])
    assert room_in(verified(document, tmp_path)) >= 1.9


def test_a_whole_number_is_not_rounded_to_its_bound(tmp_path):
    problem = polyimage.Problem(["x"], ["0 <= x <= 1e20"], {"y": "x^2"})
    document = document_of(polyimage.bounds(problem, workers=1, work_limit=1), tmp_path)
    bracket = document["report"]["extremes"]["y"]["max"]
    bracket[1] = int(bracket[1]) - 1
    assert_refused(document, tmp_path)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("outer_polytope", {"lower": ["0", "0"], "upper": ["0", "0"]}),
        ("inner_ellipsoid", {"scale": "100"}),
    ],
)
def test_a_shape_has_only_the_keys_of_its_kind(name, keys, tmp_path):
    document = json.loads(SAMPLES[name].read_text())
    document["shape"] |= keys
    assert_refused(document, tmp_path)


def test_an_inner_polynomial_is_cut_to_b_though_the_cells_are_dropped(tmp_path):
    """S is empty, and so is the part of y^2 >= 100 in B."""
    arrays = {
        "start": ([[np.inf, np.inf]], "<f8"),
        "normals": ([0], "<f8"),
        "offsets": ([[-np.inf, np.inf]], "<f8"),
        "counts": ([1, 0, 0, 0, 0, 0], "<u4"),
        "verdicts": ([1], "<u2"),
        "multipliers": ([[0, 0, 0]], "<f4"),
    }
    outer = {key: pack(np.array(rows), kind) for key, (rows, kind) in arrays.items()}
    partition = {"box": [["-1", "1"]], "splits": pack(np.array([0]), "u1"), "solved": []}
    partition |= {"frame": [UPRIGHT], "inner": None, "attained": None}
    problem = {"variables": ["x"], "constraints": ["x^2 <= -1"], "map": [["y", "x"]]}
    step = {"rule": "empty", "branch": "", "fact": 0, "negated": False, "origin": []}
    result = {
        "format": "polyimage-result",
        "version": 3,
        "problem": {"name": "example", "region": None, "goals": None} | problem,
        "axes": [["1"]],
        "enclosure": {"steps": [step], "box": None},
        "partition": partition | {"outer": outer | {"cuts": pack(np.zeros(0), "<f8")}},
        "corners": None,
        "report": None,
    }
    shape = {"kind": "polynomial", "origin": ["0"], "polynomial": [["-100", []], ["1", [[0, 2]]]]}
    document = {"format": "polyimage-shape", "version": 1, "result": result, "report": {}}
    document |= {"shape": {"which": "inner"} | shape, "proof": {"seals": None}}
    assert "y <= 1" in verified(document, tmp_path)
