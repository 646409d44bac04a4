"""Sections, observed outputs and fitted cells: both checkers accept real results, and refuse
changed ones."""

import copy
import json
from fractions import Fraction
from pathlib import Path

import pytest

import polyimage
from checker.second.results import solve_all
from checker.second.test_stages import LEAVES, constraint, verify
from checker.second.verification import check

SAMPLES = Path(__file__).parents[1] / "result_format_3"
STORED = {
    "arm": "arm_in_sections.json",
    "stages": "projected_steps.json",
    "fitted": "fitted_polynomial.json",
}
# y has no output, so it keeps its value.
PROJECTED = {
    "variables": ["x", "y", "z"],
    "constraints": ["0 <= x <= 1", "1 <= y <= 2", "0 <= z <= 1"],
    "map": {"x": "x/2 + y", "z": "z/2 + x"},
    "steps": 2,
    "project": ["z", "y"],
}
CASES = {
    "boxes": (PROJECTED, {"method": "subdivision", "tolerance": 1}),
    "squares": (PROJECTED, {"method": "exists", "order": 1}),
}


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    found = solve_all(CASES, tmp_path_factory.mktemp("results"))
    return found | {name: json.loads((SAMPLES / file).read_text()) for name, file in STORED.items()}


def outer(document):
    return document["partition"]["outer"]


def fit(document):
    return document["enclosure"]["fitted_to"]


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("arm", "entries"),
        ("stages", "system"),
        ("boxes", "system"),
        ("squares", "system"),
        ("fitted", "fitted_to"),
    ],
)
def test_a_real_result_is_accepted(documents, name, key, tmp_path):
    assert f'"{key}"' in json.dumps(documents[name])
    assert "Proved" in verify(documents[name], tmp_path)
    check(documents[name])


def in_problem(**keys):
    return lambda document: document["problem"].update(keys)


def in_cell(**keys):
    return lambda document: document["enclosure"].update(keys)


def entries(*stages):
    return lambda document: outer(document).update(entries=list(stages))


def observe(*names):
    return in_problem(map=[[name, name] for name in names])


def lower_the_fit(document):
    (terms,) = document["enclosure"]["inequalities"]
    constant = next(term for term in terms if not term[1])
    constant[0] = str(Fraction(constant[0]) / 2)


def widen_both_problems(document):
    for own in document, fit(document):
        own["problem"]["constraints"][0] = "-1 <= x <= 2"


def fit_to_a_fit(document):
    document["enclosure"]["fitted_to"] = copy.deepcopy(document)


def as_version_2(document):
    document["version"] = 2


ANY = None, None
BAD_SYSTEM = "bad system", "bad system"
ANOTHER = "another problem", "another problem"
BAD_FIT = "bad fitted_to", "bad fitted cell"
CHANGES = {
    "a wider joint": ("arm", constraint(5, "-2 <= q5 <= 0.6"), *LEAVES),
    "a joint that enters early": ("arm", entries(5, 4, 3, 1, 2, 0), *ANY),
    "an entry missing": ("arm", entries(5, 4, 3, 2, 1), "malformed", "not an entry"),
    "a negative entry": ("arm", entries(5, 4, 3, 2, 1, -1), *["not a natural"] * 2),
    "one stage": ("arm", entries(0, 0, 0, 0, 0, 0), "no stages", "not a stage"),
    "sections in version 2": ("arm", as_version_2, "no stages", "too new"),
    "another state in stages": ("stages", observe("x"), *ANY),
    "another state in boxes": ("boxes", observe("x", "y"), *ANY),
    "another state in squares": ("squares", observe("x", "y"), *ANY),
    "another system": ("boxes", in_problem(system=[["x", "x/2 + y"], ["z", "z/2 + 2*x"]]), *ANY),
    "an observed formula": ("stages", in_problem(map=[["y", "1*y"]]), *BAD_SYSTEM),
    "a system in version 2": ("stages", as_version_2, "bad system", "too new"),
    "a lower fit": ("fitted", lower_the_fit, "not shown to hold", "not positive"),
    "a fit in x": ("fitted", in_cell(inequalities=[[["2", []], ["1", [[0, 1]]]]]), *ANY),
    "a fit to another problem": ("fitted", constraint(0, "-1 <= x <= 2"), *ANOTHER),
    "a fit to a false result": ("fitted", widen_both_problems, "first box", "a small start"),
    "a fit to a fit": ("fitted", fit_to_a_fit, *ANOTHER),
    "a fit in a smaller box": ("fitted", in_cell(box=[["-1", "1"]] * 2), *BAD_FIT),
    "a fit with corners": ("fitted", lambda d: d.update(corners=[["9", "9"]]), "bad fit", None),
}


@pytest.mark.parametrize("what", CHANGES)
def test_both_checkers_refuse_a_changed_result(documents, what, tmp_path):
    name, change, first, second = CHANGES[what]
    change(document := copy.deepcopy(documents[name]))
    with pytest.raises(polyimage.ProofError, match=first):
        verify(document, tmp_path)
    with pytest.raises(AssertionError, match=second):
        check(document)
