"""From the proof of some extremes to the checked document of `bounds` or `check`."""

import math
from typing import Any

import numpy as np

from polyimage.checker.extremes.answers import check_answer
from polyimage.checker.extremes.subject import Margin
from polyimage.checker.verification import EXTREMES_FORMAT
from polyimage.engine.loop import Engine
from polyimage.errors import ProofError
from polyimage.proof.ends import Ends
from polyimage.questions.extremes import IN_PLACE_OF_ZERO, Extremes
from polyimage.questions.requirements import Requirements
from polyimage.result.finish import effort_of
from polyimage.support.arrays import Array
from polyimage.support.stopwatch import timing

Document = dict[str, Any]
NO_POINT = "No point could be proved to lie in S. It may be empty, or too thin."
REGION_IGNORED = "The file's region is not used here: this is about all of the image."


def bounds_report(proof: Ends, question: Extremes, engine: Engine) -> Document:
    names, is_every_step = proof.problem.outputs, "every_step" in proof.claim.problem
    is_met = proof.is_empty or bool(question.are_met(proof).all())
    steps: list[Document] = []
    for number in range(0 if proof.is_empty else proof.claim.size // len(names)):
        step, first = number + 1 if is_every_step else None, number * len(names)
        steps.append({y: _extremes(proof, 2 * j, step) for j, y in enumerate(names, start=first)})
    notes = [
        f"The best {names[end // 2 % len(names)]} found is about 0, so the tolerance is a share of "
        f"{IN_PLACE_OF_ZERO * proof.spread[end]:.2g}."
        for end in np.flatnonzero(question.is_about_zero(proof) & (proof.spread > 0))
    ]
    if not is_met:
        notes.append(f"The tolerance was not met{_why_it_stopped(engine)}.")
    return {
        "status": "empty" if proof.is_empty else "done" if is_met else "tolerance_not_met",
        "tolerance_met": "proved" if is_met else "no",
        "tolerance": question.tolerance,
        "within": question.within,
        "extremes": steps[-1] if steps else None,
        **({"steps": steps or None} if is_every_step else {}),
        "notes": notes,
    }


def _extremes(proof: Ends, first: int, step: int | None) -> Document:
    extremes: Document = {}
    for end, key in enumerate(("min", "max"), start=first):
        own = proof.points.get(end)
        extremes[key] = _bracket(proof, end)
        extremes[f"arg{key}"] = own and _listed(proof, own.point.inputs, step)
    return extremes


def _bracket(proof: Ends, end: int) -> list[float | None]:
    sign = 1 if end % 2 else -1
    values = [float(sign * each[end]) + 0.0 for each in (proof.attained, proof.tops)][::sign]
    return [value if math.isfinite(value) else None for value in values]


def _listed(proof: Ends, ranges: dict[str, Array], step: int | None) -> Document:
    """A disturbance has a list, with a value for each step up to this one."""
    listed, problem = {}, proof.problem
    for name, tops in ranges.items():
        values = ((tops[:step, 1] - tops[:step, 0]) / 2).tolist()
        is_whole = name in problem.integers and all(
            abs(v - round(v)) < 1e-13 * abs(v) + 1e-200 for v in values
        )
        values = list(map(round, values)) if is_whole else values
        listed[name] = values if name in problem.disturbances else values[0]
    return listed


def check_report(
    proof: Ends, question: Requirements, engine: Engine, texts: list[str], margins: list[Margin]
) -> Document:
    broken, example, notes = np.flatnonzero(question.are_broken(proof)), None, []
    verdict = "refuted" if len(broken) else "proved" if question.hold(proof) else "undecided"
    if len(broken):
        number, comparison = divmod(int(broken[0]) // 2, len(margins))
        point = proof.points[int(broken[0])].point
        step = number + 1 if "every_step" in proof.claim.problem else None
        example = {
            "requirement": texts[margins[comparison].requirement],
            "comparison": comparison,
            "step": step,
            "inputs": _listed(proof, point.inputs, step),
            "outputs": _listed(proof, point.results[(step or 0) - 1], None),
        }
    if verdict == "undecided":
        notes.append(f"It was not decided{_why_it_stopped(engine)}.")
    return {
        "status": "empty" if proof.is_empty else "undecided" if verdict == "undecided" else "done",
        "verdict": verdict,
        "counterexample": example,
        "least_margins": [_bracket(proof, end) for end in range(0, len(proof.tops), 2)],
        "notes": notes,
    }


def _why_it_stopped(engine: Engine) -> str:
    if engine.budget.timed_out:
        return " in the time"
    return " within the limit on work" if not engine.budget.remains() else ""


def finished(
    proof: Ends, engine: Engine, requirements: list[str] | None, report: Document
) -> tuple[Document, ProofError | None]:
    """The document, and the checker's refusal if there is one."""
    engine.show("checking the proof")
    notes = [*proof.notes, *report["notes"]]
    if proof.is_empty:
        notes.append("S is empty.")
    elif not proof.points:
        notes.append(NO_POINT)
    if proof.problem.region is not None:
        notes.append(REGION_IGNORED)
    report = {"name": proof.problem.name, "certified": True, "reason": None} | report
    report |= {"timed_out": engine.budget.timed_out, "notes": notes}
    refusal = None
    with timing("prove"):
        document = {
            "format": EXTREMES_FORMAT,
            "version": 1,
            "problem": proof.problem._to_data(),
            "requirements": requirements,
            "every_step": "every_step" in proof.claim.problem,
            "enclosure": proof.enclosure,
            "proofs": proof.proofs(),
            "report": report,
        }
        try:
            check_answer(document)
        except ProofError as error:
            refusal = error
            report |= {"certified": False, "reason": f"the checker refused the proof: {error}"}
    report |= effort_of(engine)
    return document, refusal
