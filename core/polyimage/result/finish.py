"""From a run's proof to its result: the document, the estimates, and the checker's verdict."""

from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from polyimage.checker.claim import VERSION
from polyimage.checker.rounded.bracket import Bracket
from polyimage.checker.statement import count_cells
from polyimage.checker.verification import FORMAT, check
from polyimage.engine.loop import Engine
from polyimage.errors import ProofError
from polyimage.points.principal_axes import axes_text
from polyimage.proof.measuring import only_measuring
from polyimage.proof.partition import Partition
from polyimage.proof.state import Proof
from polyimage.questions.to_tolerance import ToTolerance
from polyimage.result.estimates import add_estimates
from polyimage.result.figures import PROVED, proved_figures, reconciled
from polyimage.result.interface import Result
from polyimage.result.report import Report
from polyimage.support.memory import peak_memory
from polyimage.support.stopwatch import PHASES, timing

SHORT_CHECK = 0.5  # work: below this, spreading the check over workers gains nothing
LONG_CHECK = 2.5  # and from this on, it pays to start them
CHECKS_AHEAD = 24  # for each worker: enough to last while the next level of cells is unfolded
RETREATED = "The checker refused the last proof, so this is an earlier and looser one."


class Finisher:
    """`question` is None if the image was found empty before any other could be asked."""

    def __init__(self, engine: Engine, proof: Proof, question: ToTolerance | None) -> None:
        self.engine, self.proof, self.question = engine, proof, question

    def result(self) -> Result:
        """Of the best proof, or else of the last earlier one that the checker accepts."""
        proof = self.proof
        self.engine.show("checking the proof")
        is_empty_by_programs = proof.polynomials is not None and proof.polynomials.is_empty
        best = None if is_empty_by_programs else proof.partition if proof.is_empty else proof.best
        document, report = self._drafted(best)
        try:
            return self._checked(document, report, best)
        except ProofError as error:
            refusal = error
        # One program that was asked for by name has no substitute.
        for earlier in () if self.engine.settings.is_one_program else proof.fallbacks():
            with suppress(ProofError):
                return self._checked(
                    *self._drafted(earlier, f"{RETREATED} It said: {refusal}."), earlier
                )
        report.reason = f"the checker refused the proof: {refusal}"
        report.measured |= dict.fromkeys(PROVED) | {"volume": 0.0}
        document["report"] = report.to_data(0, False) | effort_of(self.engine)
        return Result(document, refusal)

    def _drafted(self, partition: Partition | None, *notes: str) -> tuple[dict[str, Any], Report]:
        """With no partition, the programs have shown that the image is empty."""
        proof, budget = self.proof, self.engine.budget
        polynomials = partition.polynomials if partition else proof.polynomials
        axes = partition.frame.axes if partition else polynomials.axes if polynomials else []
        document: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION,
            "problem": proof.data,
            "axes": axes_text(axes),
            "report": None,
            "corners": None,
            "enclosure": polynomials.cells if polynomials else None,
            "partition": None,
        }
        settings, notes_so_far = self.engine.settings, [*proof.notes, *notes]
        report = Report(
            proof.problem, settings, polynomials, notes_so_far, proof.failure, budget.timed_out
        )
        if partition is None:
            return document, report
        if self.question is not None and partition.outer.any():
            with budget.for_estimates():
                add_estimates(report, partition, self.question)
        with timing("prove"):
            document["partition"] = partition.tree.to_data()
            if proof.problem.goals is None and partition.measuring_splits is not None:
                document["partition"] = only_measuring(
                    partition.frame.region, partition.measuring_splits
                )
            if self.question is not None:
                found = self.question.complete(partition, document)
                report.notes += found.pop("notes", [])
                report.measured |= found
        return document, report

    def _checked(
        self, document: dict[str, Any], report: Report, partition: Partition | None
    ) -> Result:
        with timing("prove"):
            bracket = self._check(document, partition.checking_work if partition else 0.0)
            report.measured |= proved_figures(bracket)
        report.measured |= reconciled(report.measured, bracket)
        cells = count_cells(document, bracket)[0]
        has_planes = bool(bracket and bracket.data["outer"])
        if not cells and not report.notes:
            is_window = self.proof.problem.region is not None
            report.notes.append(
                "The image does not meet the region." if is_window else "S is empty."
            )
        elif cells and not has_planes and not report.programs and report.reason is None:
            report.notes.append("No program was solved within the limit: the enclosure is B.")
        document["report"] = report.to_data(cells, has_planes) | effort_of(self.engine)
        if bracket is not None:  # as `verify` does, since they are worked out by untrusted code
            bracket.check_figures(document["report"])
        return Result(document, bracket)

    def _check(self, document: dict[str, Any], work: float) -> Bracket | None:
        workers = self.engine.workers
        if work > LONG_CHECK:
            workers.start("polyimage.checker.rounded.bracket")
        if work > SHORT_CHECK:
            with suppress(BrokenExecutor):
                return check(document, partial(workers.results, ahead=CHECKS_AHEAD))
        return check(document)


def effort_of(engine: Engine) -> dict[str, Any]:
    return {
        "work": engine.budget.work,
        "provers": {name: round(share, 4) for name, share in engine.schedule.shares().items()},
        "seconds": {phase: engine.stopwatch.seconds[phase] for phase in PHASES},
        "peak_memory": peak_memory(),
    }
