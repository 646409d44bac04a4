"""`verify` accepts our results, and refuses each change that makes a proof false."""

import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import polyimage
from known import solved

SAMPLES = sorted((Path(__file__).parent / "result_format_1").glob("*.json"))


def edited(result, change, folder):
    path = folder / "result.json"
    result.save(path)
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
    return path


def steps(document, rule):
    return [step for step in document["enclosure"]["steps"] if step["rule"] == rule]


def add(row, key, amount):
    row[key] = str(Fraction(row[key]) + Fraction(amount))


def gram_entry(document):
    factor = steps(document, "squares")[-1]["squares"][0]["factor"]
    first, *rest = factor[-1].split()
    factor[-1] = " ".join([str(int(first) + 2**90), *rest])


def reported_coefficient(document):
    add(document["enclosure"]["inequalities"][0][0], 0, "-1/100")


def coefficient_everywhere(document):
    reported_coefficient(document)
    add(steps(document, "squares")[-1]["polynomial"][0], 0, "-1/100")


def margin_everywhere(document):
    step = steps(document, "squares")[-1]
    add(document["enclosure"]["inequalities"][0][0], 0, -Fraction(step["margin"]))
    step["margin"] = "0"


def bound(document):
    step = steps(document, "bound")[0]
    add(step, "value", "1/100" if step["side"] == "lower" else "-1/100")


def constraint(document):
    document["problem"]["constraints"][-1] += (
        " - 0.01" if document["problem"]["region"] is None else " + 0.01"
    )


def output(document):
    document["problem"]["map"][0][1] += " + 0.001"


def region(document):
    if document["problem"]["region"]:
        document["problem"]["region"]["ball"]["radius"] = "1.01"
    else:
        add(document["enclosure"]["box"][0], 1, "-1/10")


def no_region(document):
    document["problem"]["region"] = None
    document["enclosure"]["steps"].append({"rule": "window"})


def dropped_identity(document):
    document["enclosure"]["steps"].remove(steps(document, "squares")[-1])


def dropped_square(document):
    steps(document, "squares")[-1]["squares"].pop(0)


def axes(document):
    document["axes"][0][1] = "1/100"


def claimed_empty(document):
    document["enclosure"]["box"] = None


CHANGES = [
    gram_entry,
    reported_coefficient,
    coefficient_everywhere,
    margin_everywhere,
    bound,
    constraint,
    output,
    region,
    no_region,
    dropped_identity,
    dropped_square,
    axes,
    claimed_empty,
]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("program", [("ball_image", "measure", 3), ("pareto", "exists", 3)])
def test_changes_are_refused(program, change, tmp_path):
    path = edited(solved(*program), change, tmp_path)
    with pytest.raises(polyimage.ProofError):
        polyimage.verify(path)
    assert not polyimage.load_result(path).certified


def test_every_branch_needs_its_identity(tmp_path):
    path = edited(solved("min_map", "lifted", 2), dropped_identity, tmp_path)
    with pytest.raises(polyimage.ProofError, match="not among those proved"):
        polyimage.verify(path)


def test_the_statement_names_the_set_the_map_and_the_region(tmp_path):
    statement = polyimage.verify(edited(solved("ball_image", "measure", 3), len, tmp_path))
    for part in ("x1^2 + x2^2 <= 1", "y2 = (x2 - x1^3)/2", "y1^2 + y2^2 <= 1", "Proved"):
        assert part in statement


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut off"),
        (lambda text: "", "cut off"),
        (lambda text: text.replace('"version":3', '"version":4'), "unknown format version 4"),
        (lambda text: text.replace('"version":3', '"version":3,"version":3'), "repeated"),
        (lambda text: "[1, 2]", "not a polyimage result"),
        (lambda text: text.replace('"enclosure"', '"other"'), "no 'enclosure'"),
    ],
)
def test_damaged_files_get_a_clear_message(damage, message, tmp_path):
    path = edited(solved("ball_image", "measure", 1), len, tmp_path)
    solved("ball_image", "measure", 1).save(path)
    path.write_text(damage(path.read_text()))
    for read in (polyimage.verify, polyimage.load_result):
        with pytest.raises(polyimage.ProblemError, match=message):
            read(path)


@pytest.mark.slow
def test_random_damage_is_refused_cleanly_or_leaves_a_true_proof(tmp_path):
    rng, result = np.random.default_rng(0), solved("min_map", "lifted", 2)
    inside = np.array(result._report["witnesses"]) * (1 - 1e-4)
    inside = inside[result.contains(inside)]
    junk = [None, -1, 0, 1, 2.5, "", "0", "-1", "1/0", [], {}, True]

    def damage(document):
        holder, key = document, "enclosure"
        while isinstance(inner := holder[key], dict | list) and inner and rng.random() < 0.93:
            keys = list(inner) if isinstance(inner, dict) else range(len(inner))
            holder, key = inner, keys[rng.integers(len(keys))]
        holder[key] = junk[rng.integers(len(junk))]

    refused = 0
    for _ in range(150):
        path = edited(result, damage, tmp_path)
        try:
            polyimage.verify(path)
        except polyimage.ProofError:
            refused += 1
        else:
            assert polyimage.load_result(path).contains(inside).all()
    assert refused > 75


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_files_of_format_1_open_whole(path, tmp_path):
    assert "Proved" in polyimage.verify(path)
    result = polyimage.load_result(path)
    assert result.certified
    assert result.plot().axes
    result.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())


def test_verify_loads_no_solver_and_no_floating_point_library():
    code = "import sys, polyimage; polyimage.verify(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, SAMPLES[0]]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    stages = {name.split(".")[1] for name in modules if name.startswith("polyimage.")}
    assert stages == {"errors", "work", "problem", "checker"}
    assert not {"numpy", "scipy", "cvxpy", "polyimage.provers.sos.rounding.certificates"} & set(
        modules
    )


@pytest.mark.parametrize(
    ("key", "value"),
    [("variables", "x1, x2"), ("constraints", "1"), ("goals", {"min": "max", "max": "min"})],
)
def test_a_problem_that_readers_could_take_differently_is_refused(key, value, tmp_path):
    path = edited(
        solved("ball_image", "measure", 1), lambda d: d["problem"].update({key: value}), tmp_path
    )
    with pytest.raises(polyimage.ProofError, match=f"bad {key}"):
        polyimage.verify(path)


def test_nothing_proved_is_taken_from_the_report(tmp_path):
    path = edited(
        solved("ball_image", "measure", 1), lambda d: d["report"].update(status="empty"), tmp_path
    )
    assert polyimage.load_result(path).status == "done"


def test_a_changed_result_cannot_be_used_as_if_proved(tmp_path):
    result = polyimage.load_result(
        edited(solved("ball_image", "measure", 1), claimed_empty, tmp_path)
    )
    assert "not certified" in repr(result)
    for use in (lambda: result.contains([0, 0]), lambda: result.polynomial, lambda: result.region):
        with pytest.raises(polyimage.ProofError):
            use()


def test_an_absurd_exponent_is_refused(tmp_path):
    path = edited(
        solved("ball_image", "measure", 1),
        lambda d: steps(d, "squares")[0].update(power=10**6),
        tmp_path,
    )
    with pytest.raises(polyimage.ProofError, match="limit"):
        polyimage.verify(path)
