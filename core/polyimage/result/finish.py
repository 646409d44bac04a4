"""From a run to its document: the estimates, the front, the proof, and the checker's verdict."""

import math
import time
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from polyimage.checker.budget import OverBudgetError, until
from polyimage.checker.claim import VERSION, Claim
from polyimage.checker.rounded.bracket import Bracket, attained_by
from polyimage.checker.statement import count_cells
from polyimage.checker.verification import FORMAT, check
from polyimage.errors import ProofError
from polyimage.result.figures import PROVED, proved_figures, reconciled
from polyimage.result.interface import Result
from polyimage.proof.units import Units
from polyimage.result.estimates import estimate_between_planes, estimate_on_a_sample
from polyimage.strategy.retreat import retreats
from polyimage.strategy.run import GRACE, Run
from polyimage.strategy.subdividing.front_bracketing import FrontBracketing
from polyimage.proof.frame import Frame
from polyimage.proof.measuring import measuring_partition, unsplit
from polyimage.proof.packing import pack
from polyimage.provers.patches.filling import thickened
from polyimage.support.arrays import Array, Mask
from polyimage.points.attained import AttainedFront
from polyimage.points.principal_axes import axes_text

ATTAINED_MARGINS = (1e-11, 1e-9, 1e-7)  # by which a point is moved into S, until it is proved
LONGEST_MOVE = 1e-5  # of the front's extent: next to a corner of S, a proof may cost too much
SHORT_CHECK = 0.5  # seconds: below this, spreading the check over workers gains nothing
RETREATED = "The checker refused the last proof, so this is an earlier and looser one."
CHECKS_AHEAD = 24  # for each worker: enough to last while the next level of cells is unfolded


def measure(run: Run) -> dict[str, Any]:
    """Returns the document, without its report."""
    polynomials, bracketing, report = run.polynomials, run.bracketing, run.report
    if polynomials is not None and polynomials.is_empty:
        bracketing = None
    axes = bracketing.frame.axes if bracketing else polynomials.prepared.axes if polynomials else []
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "problem": run.data,
        "axes": axes_text(axes),
        **dict.fromkeys(("report", "corners", "enclosure", "partition")),
    }
    claim, front = Claim(run.data, document["axes"]), None
    with report.timing("measure"):
        if isinstance(bracketing, FrontBracketing):
            front = bracketing.corners(), bracketing.attained, bracketing.frame
        elif run.problem.goals and polynomials and not polynomials.is_empty:
            with until(
                max(run.deadline + GRACE, time.monotonic() + GRACE / 2)
                if run.deadline < math.inf
                else math.inf
            ):
                front = polynomials.bound_front()
        if bracketing is not None:
            if polynomials is not None:
                with until(math.inf):
                    bracketing.use(polynomials.enclosure)
            if bracketing.outer.any():
                estimate_between_planes(report, bracketing)
        elif polynomials is not None and not polynomials.is_empty:
            estimate_on_a_sample(report, polynomials)
    with until(math.inf), report.timing("prove"):
        document["enclosure"] = polynomials.finish() if polynomials else None
        document["partition"] = bracketing.tree.to_data() if bracketing else None
    if bracketing is None and polynomials is not None and not polynomials.is_empty:
        region = polynomials.enclosure.cell.ranges
        try:
            document["partition"] = measuring_partition(claim, document["enclosure"], region)
        except OverBudgetError:
            document["partition"] = unsplit(region)
    if front is not None:
        document["corners"] = [list(map(str, corner)) for corner in front[0]]
        with until(math.inf):
            _add_front(run, claim, document, *front)
    return document


def _add_front(
    run: Run,
    claim: Claim,
    document: dict[str, Any],
    corners: list[Any],
    attained: AttainedFront,
    frame: Frame,
) -> None:
    """Prove what is attained, where that can be done, and measure the gap."""
    reacher, points, units = frame.reacher, attained.points, Units(frame.axes, frame.region)
    values = units.to_user(attained.losses * attained.signs)
    if len(points):
        patches, proved, is_proved = _proved_nearby(claim, frame, points, attained.extent)
        values[is_proved] = proved[is_proved]
        points = np.where(is_proved[:, None], reacher.from_inputs(patches[:, 0]), points)
        if is_proved.any():
            patch = {"patches": pack(patches[is_proved], "<f8")}
            document["partition"] |= frame.space.to_data() | {"attained": patch}
    ends = [
        [float((2 * at - a - b) / (b - a)) for at, (a, b) in zip(corner, frame.region, strict=True)]
        for corner in corners
    ]
    gaps = attained.shortfalls(np.array(ends).reshape(-1, claim.size) * attained.signs)
    for output in np.flatnonzero(attained.is_at_zero):
        scale = attained.extent[output] * units.matrix[output, output]
        run.report.notes.append(
            f"The best {run.problem.outputs[output]} found is about 0, so the gap is a share of "
            f"{scale:.2g}, a typical value of it."
        )
    run.report.measured |= {
        "gap": float(gaps.max(initial=0)) if len(points) or not corners else None,
        "attained": values.tolist(),
        "decisions": frame.decisions(points).tolist(),
    }


def _proved_nearby(
    claim: Claim, frame: Frame, points: Array, extent: Array
) -> tuple[Array, Array, Mask]:
    """For each point: a patch close to it, the outputs that this attains, and if that is proved."""
    reacher, images = frame.reacher, frame.images(points)
    weights, best = np.tile(np.eye(claim.size), (len(points), 1, 1)), None
    for margin in ATTAINED_MARGINS:
        inside = reacher.reach(points, images, weights, margin, rounds=0).points
        patches = thickened(reacher, inside[:, None], 1)
        values, is_proved = attained_by(claim, reacher.model, frame.region, *patches)
        is_proved &= (abs(frame.images(inside) - images) < LONGEST_MOVE * extent).all(axis=1)
        found = np.hstack(patches), values, is_proved
        best = best or found
        rows = is_proved & ~best[2]
        for kept, new in zip(best, found, strict=True):
            kept[rows] = new[rows]
        if best[2].all():
            break
    return best or found


def _check(run: Run, document: dict[str, Any]) -> Bracket | None:
    polynomials = run.polynomials
    seconds = run.bracketing.costs.checking_seconds() if run.bracketing else 0.0
    if polynomials is not None and not polynomials.is_empty and polynomials.root.split:
        seconds += polynomials.checking_seconds
    if seconds > SHORT_CHECK:
        with suppress(BrokenExecutor):
            return check(document, partial(run.workers.results, ahead=CHECKS_AHEAD))
    return check(document)


def finish(run: Run) -> Result:
    """Measure and check the run's proof, or else the last state of it that the checker accepts."""
    report, notes = run.report, list(run.report.notes)
    document = measure(run)
    try:
        return _checked(run, document)
    except ProofError as error:
        refusal = error
    with until(math.inf):
        for _ in retreats(run):
            report.notes = [*notes, f"{RETREATED} It said: {refusal}."]
            with suppress(ProofError):
                return _checked(run, measure(run))
    report.notes, report.reason = notes, f"the checker refused the proof: {refusal}"
    report.measured |= dict.fromkeys(PROVED) | {"volume": 0.0}
    document["report"] = report.to_data(0, False)
    return Result(document, refusal)


def _checked(run: Run, document: dict[str, Any]) -> Result:
    run.progress("checking the proof")
    report = run.report
    with until(math.inf):
        with report.timing("prove"):
            bracket = _check(run, document)
        report.measured |= proved_figures(bracket)
        report.measured |= reconciled(report.measured, bracket)
        cells = count_cells(document, bracket)[0]
        has_planes = bool(bracket and bracket.data["outer"])
        if not cells and not report.notes:
            report.notes.append(
                "The image does not meet the region." if run.problem.region else "S is empty."
            )
        elif cells and not has_planes and not report.solved and report.reason is None:
            report.notes.append("No program was solved in the time: the enclosure is B.")
        if report.flat_share == math.inf:
            report.flat_share = 1.0
        document["report"] = report.to_data(cells, has_planes)
        if bracket is not None:  # as `verify` does, since they are worked out by untrusted code
            bracket.check_figures(document["report"])
        return Result(document, bracket)
