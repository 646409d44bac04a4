"""One call of `approximate`: its settings, its clock, its workers, and the proof so far."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING

from polyimage.problem.model import Problem
from polyimage.result.quality import default_tolerance
from polyimage.result.report import Report
from polyimage.engine.settings import Settings
from polyimage.support.executors import Workers
from polyimage.support.threads import allowed_threads

if TYPE_CHECKING:
    from polyimage.strategy.polynomials import Polynomials
    from polyimage.proof.partition import Bracketing

AUTOMATIC_SECONDS = 26.0  # leaves room in 30 s for starting, measuring and the picture
PROVING_SECONDS = 30.0  # with no limit, how long the proof may lag an estimate that is good enough
# Past the deadline, for what a result cannot do without. The whole process may take 3 s more.
GRACE = 0.8


class Run:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        workers: Workers,
        progress: Callable[[str], None],
    ) -> None:
        self.problem, self.settings = problem, settings
        self.workers, self.progress = workers, progress
        self.threads, self.report = allowed_threads(), Report(problem, settings)
        self.started = time.monotonic()
        self.limit = self.started + (settings.time_limit or math.inf)  # the user's own
        self.deadline = self.limit
        if settings.tolerance is None and not settings.is_fixed:
            self.deadline = min(self.limit, self.started + AUTOMATIC_SECONDS)
        self.polynomials: Polynomials | None = None
        self.bracketing: Bracketing | None = None

    @cached_property
    def data(self) -> dict[str, object]:
        return self.problem._to_data()

    @property
    def tolerance(self) -> float:
        return self.settings.tolerance or default_tolerance(len(self.problem.goals or ()))

    @property
    def is_empty(self) -> bool:
        return self.polynomials is not None and self.polynomials.is_empty

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def after(self, share: float, most: float = math.inf) -> float:
        """The moment at which this share of the free time, or `most` seconds, will have passed."""
        reserved = self.bracketing.finishing_seconds if self.bracketing else 0.0
        return time.monotonic() + min(share * (self.seconds_left - reserved), most)

    @property
    def awaits_estimate(self) -> bool:
        """Whether an estimate that meets the tolerance would bring the deadline forward."""
        return self.settings.time_limit is None and self.seconds_left > PROVING_SECONDS

    def estimate_is_met(self) -> None:
        if self.awaits_estimate:
            self.deadline = time.monotonic() + PROVING_SECONDS

    @contextmanager
    def keeping_the_best(self) -> Iterator[None]:
        """For work that improves a proof which is valid at every moment."""
        try:
            yield
        except KeyboardInterrupt:
            self.report.notes.append("Interrupted: this is the best enclosure so far.")
        except BrokenExecutor as error:
            # Pools raise kinds of their own for a dead worker. The plain kind carries its cause.
            cause = str(error) if type(error) is BrokenExecutor and str(error) else "A worker died"
            self.report.notes.append(f"{cause}: this is the best enclosure so far.")
