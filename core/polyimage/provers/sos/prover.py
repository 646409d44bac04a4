"""The SOS programs as a prover. Their steps come in a fixed order: bounds, tighter bounds, one
polynomial at rising cost, and then cells."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from polyimage.engine.roles import Prover, Step
from polyimage.engine.sets import SetQuestion
from polyimage.engine.settings import SUBDIVISION, Settings
from polyimage.errors import ProblemError, TooLargeError
from polyimage.proof.state import Proof
from polyimage.provers.sos.options import OPTIONS
from polyimage.support.threads import allowed_threads

if TYPE_CHECKING:  # these load SciPy, which a run that needs no program should not wait for
    from polyimage.provers.sos.bounding import Bounds
    from polyimage.provers.sos.cells import CellTree


class SumsOfSquares(Prover):
    name, promise = "sos", OPTIONS.promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._bounding_work = OPTIONS.bounding_work
        self._first: Bounds | None = None
        self._tree: CellTree | None = None
        self._has_given_up = False
        self._threads = allowed_threads()  # now, since the run holds BLAS to one

    def propose(self, proof: Proof, question: SetQuestion) -> Step[Any] | None:
        step = self._next_step(proof, question)
        return step and replace(step, hope=proof.hope_without_stages)

    def _next_step(self, proof: Proof, question: SetQuestion) -> Step[Any] | None:
        if self._has_given_up or not self._is_wanted(proof, question):
            return None
        if self._first is None:
            return self._bounding_step(proof, question)
        if self._tree is None:
            return self._tightening_step(self._first, proof, question)
        if self.settings.method == SUBDIVISION:
            return None
        return self._tree.propose(proof, question)

    def _is_wanted(self, proof: Proof, question: SetQuestion) -> bool:
        if proof.partition is None:
            return True
        if self.settings.method == SUBDIVISION:  # they only help the boxes to a better B
            return not question.is_settled and proof.partition.frame.is_loose
        has_polynomial = proof.polynomials is not None and proof.polynomials.whole is not None
        if question.wants_polynomial and not has_polynomial:
            return True
        if self._first is None and question.wants_inner_set and not proof.partition.inner.any():
            return not question.is_settled  # its bounds on the variables may help the patches
        return not (question.is_settled or question.is_enclosure_tight)

    def _bounding_step(self, proof: Proof, question: SetQuestion) -> Step[Any]:
        is_optional = proof.partition is not None

        def bound() -> Bounds | Exception | None:
            from polyimage.provers.sos.bounding import first_bounds

            try:
                work = self._bounding_work if is_optional else None
                return first_bounds(proof, self.settings, work)
            except (ProblemError, OverflowError) as error:
                return error

        def accept(answers: list[Bounds | Exception | None]) -> None:
            (found,) = answers
            if found is None:  # its allowance was too small
                self._bounding_work *= OPTIONS.growth
                self._has_given_up = question.is_settled
            elif not isinstance(found, Exception):
                self._first = found
                found.share(proof, self.settings, question.tolerance)
            elif is_optional or _boxes_know_better(proof, found):
                self._has_given_up = True
            else:
                raise found

        price = self._bounding_work
        if proof.partition and (proof.problem.steps or proof.partition.frame.sums):
            # Boxes take chains and sums apart, while programs must multiply them out.
            price += OPTIONS.price_per_operation * len(proof.partition.frame.reacher.model.steps)
        return Step(price, _one(bound), accept, "" if is_optional else "bounding the problem")

    def _tightening_step(self, first: Bounds, proof: Proof, question: SetQuestion) -> Step[Any]:
        from polyimage.provers.sos.bounding import tightened
        from polyimage.provers.sos.cells import CellTree

        work = None
        if self.settings.is_open:
            is_settled = question.is_settled
            work = OPTIONS.tightening_work_when_settled if is_settled else OPTIONS.tightening_work
        elif proof.problem.let or proof.problem.steps:
            work = OPTIONS.chain_tightening_work

        def accept(answers: list[Bounds]) -> None:
            (found,) = answers
            found.share(proof, self.settings, question.tolerance)
            if found.is_worth_resuming:
                self._first = found
            elif not found.prepared.is_empty:
                self._tree = CellTree(found, self.settings, proof.problem, self._threads)

        task = _one(lambda: tightened(first, proof, self.settings, work))
        return Step(OPTIONS.tightening_price, task, accept)


def _one(task: Callable[[], Any]) -> Callable[[], list[Callable[[], Any]]]:
    return lambda: [task]


def _boxes_know_better(proof: Proof, error: Exception) -> bool:
    """Why nothing bounds the image. The programs' advice may be to try boxes, which have failed."""
    if proof.obstacle is None or not isinstance(error, ProblemError):
        return False
    return isinstance(error, TooLargeError) or not proof.obstacle.is_about_a_variable
