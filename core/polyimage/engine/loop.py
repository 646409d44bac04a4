"""The loop: pick a step, run its tasks, add their answers to the proof, and charge the work."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from copy import copy
from typing import Any

from polyimage.checker.budget import OverBudgetError
from polyimage.engine.budget import Budget, Cut, Outcome, perform
from polyimage.engine.roles import P, Progress, Prover, Question
from polyimage.engine.schedule import Choice, Schedule
from polyimage.engine.settings import Settings
from polyimage.support.executors import Workers
from polyimage.support.stopwatch import Stopwatch
from polyimage.work import unmetered

WORTH_STARTING = 0.7  # the price of a step from which worker processes are started
WORTH_WAITING = 2.0  # and from which it waits for them to load, in place of running here


class Engine:
    def __init__(
        self,
        settings: Settings,
        provers: Sequence[Prover],
        workers: Workers,
        stopwatch: Stopwatch,
        show: Callable[[str], None],
    ) -> None:
        self.settings, self.workers, self.stopwatch, self.show = settings, workers, stopwatch, show
        self.schedule = Schedule(provers)
        self.budget = Budget(settings.work_allowed, settings.time_limit)

    def answer(self, question: Question[P], proof: P) -> None:
        """The proof is valid between any two steps, so whatever ends the loop leaves a result."""
        try:
            while self.budget.remains() and (choice := self._next(question, proof)):
                self._take(choice, question, proof)
        except (OverBudgetError, TimeoutError):
            self.budget.stop(by_time=True)
        except KeyboardInterrupt:
            if proof.finishing_work is None or self.settings.is_one_program:
                raise
            proof.note("Interrupted: this is the best enclosure so far.")
        except BrokenExecutor as error:
            # Pools raise kinds of their own for a dead worker. The plain kind carries its cause.
            cause = str(error) if type(error) is BrokenExecutor and str(error) else "A worker died"
            proof.note(f"{cause}: this is the best enclosure so far.")

    def _next(self, question: Question[P], proof: P) -> Choice | None:
        progress = Progress(self.budget.work, self.schedule.has_stalled, self.settings.has_limit)
        with self.budget.interruptible():
            if proof.is_empty or question.is_answered(proof, progress):
                return None
            return self.schedule.pick(proof, question)

    def _take(self, choice: Choice, question: Question[P], proof: P) -> None:
        prover, step = choice
        before, work_before, answers = copy(proof), self.budget.work_with_pending, []
        if step.label:
            self.show(step.label)
        is_complete = False
        try:
            for answer in self._answers(choice):
                answers.append(answer)
            is_complete = self.budget.remains()
        finally:
            if answers or is_complete:
                with self.budget.uninterrupted():
                    step.accept(answers)
                    gain = question.take_stock(before, proof, self.budget.work)
                self.schedule.record(prover, self.budget.work_with_pending - work_before, gain)
                if before.basis is not None and proof.basis is not before.basis:
                    self.schedule.start_again()
        if (work := proof.finishing_work) is not None:
            self.budget.reserve(work)
            if line := question.progress_line(proof):
                self.show(line)

    def _answers(self, choice: Choice) -> Iterator[Any]:
        """Of the step's tasks, in order, for as long as the budget lasts."""
        prover, step = choice
        with self.budget.interruptible():
            functions = step.tasks()
        tasks = (self.budget.task(function, step.can_wrap_up) for function in functions)
        outcomes: Any = (perform(task) for task in tasks)
        if step.is_parallel:
            if step.price > WORTH_STARTING:
                self.workers.start(type(prover).__module__)
            is_short = step.price < WORTH_WAITING
            outcomes = self.workers.results(perform, tasks, 2, self.budget.timeout, is_short)
        # How far ahead tasks are drawn depends on the workers, so drawing them is not charged.
        with unmetered(), closing(outcomes):
            outcome: Outcome | Cut
            for outcome in outcomes:
                if not self.budget.charge(outcome, step.can_wrap_up):
                    return
                assert isinstance(outcome, Outcome)
                self.stopwatch.add(outcome.seconds)
                yield outcome.answer
