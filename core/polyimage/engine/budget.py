"""The limits on work and on time. This is the only part of the engine that reads the clock.

A run is a sequence of tasks, which depends on neither limit. Each limit only cuts that sequence
short, and a task that is cut counts for nothing. So any run is made again by giving the work that
it reports as the limit.

One large program is too much to lose, so its step `can_wrap_up`: the solver is told to end early,
at an iteration that the reported work identifies.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.budget import OverBudgetError, afford, seconds_left, until
from polyimage.support.stopwatch import Phase, recording, timing
from polyimage.support.threads import single_thread
from polyimage.work import TICKS, Meter, OutOfWorkError, metered, spent

GRAIN = TICKS // 1000  # work is charged in thousandths of a unit, so that it prints exactly
# Seconds past the time limit, for a first enclosure and for the estimates. With start-up and the
# picture, the whole command may take 3 s more than its limit.
GRACE = 0.8
CHECKING_SHARE = 0.3  # of a task's work: about what checking its answer adds to the end of the run
SOLVING_SHARE = 0.7  # of the time left, for a solve that can wrap up; the rest is for its proof
LONGEST_WAIT = 1e6  # seconds: a lock takes no infinite timeout


class Outcome(NamedTuple):
    """Of one task."""

    answer: Any
    grains: int
    seconds: dict[Phase, float]
    is_wrapped_up: bool  # it ended early, and so must be the run's last


@dataclass(frozen=True)
class Task:
    """A prover's function, with what is left of the budget. It may run in another process."""

    function: Callable[[], Any]
    ticks_left: float
    seconds_left: float
    can_wrap_up: bool


class Cut(NamedTuple):
    """A task ran out of the budget."""

    by_time: bool


@dataclass
class _WrapUp:
    work: float  # on the task's meter
    deadline: float
    last_asked: float
    done_at: float | None = None  # the work at which the task was told to wrap up


_wrap_up: ContextVar[_WrapUp | None] = ContextVar("wrap_up", default=None)


def perform(task: Task) -> Outcome | Cut:
    now = time.monotonic()
    meter, wrap_up = Meter(task.ticks_left), None
    if task.can_wrap_up:
        meter = Meter()
        wrap_up = _WrapUp(task.ticks_left / TICKS, now + SOLVING_SHARE * task.seconds_left, now)
    token = _wrap_up.set(wrap_up)
    try:
        with (
            metered(meter),
            until(now + task.seconds_left + GRACE * task.can_wrap_up),
            recording() as stopwatch,
            timing("solve"),
            single_thread(),
            np.errstate(all="ignore"),
        ):
            answer = task.function()
            afford()  # a native solver that its own time limit stopped leaves a different answer
    except (OutOfWorkError, OverBudgetError) as error:
        return Cut(by_time=isinstance(error, OverBudgetError))
    finally:
        _wrap_up.reset(token)
    if wrap_up is not None and wrap_up.done_at is not None:
        # Rounded down, so that a run with this limit is told to wrap up at the same iteration.
        return Outcome(answer, int(wrap_up.done_at * TICKS) // GRAIN, stopwatch.seconds, True)
    return Outcome(answer, meter.ticks // GRAIN + 1, stopwatch.seconds, False)


def must_wrap_up() -> bool:
    """For a solver to ask between iterations. It is never true unless the step `can_wrap_up`."""
    if (state := _wrap_up.get()) is None:
        return False
    now = time.monotonic()
    next_time, state.last_asked = 2 * now - state.last_asked, now
    if state.done_at is None and (spent() >= state.work or next_time > state.deadline):
        state.done_at = spent()
    return state.done_at is not None


def solving_seconds() -> float:
    """The time limit for a native solver, which cannot ask. It is finite and positive."""
    state = _wrap_up.get()
    seconds = seconds_left() if state is None else state.deadline - time.monotonic()
    return min(max(seconds, 0.01), 1e9)


class Budget:
    def __init__(self, work_limit: float | None, time_limit: float | None) -> None:
        self._limit = math.inf if work_limit is None else round(work_limit * TICKS / GRAIN)
        self._started = time.monotonic()
        self._deadline = self._started + (time_limit or math.inf)
        self._grains = 0  # up to the end of the last task that was accepted
        self._between = Meter()  # for what the loop does between tasks, which the next one pays
        self._finishing_work: float | None = None  # None while there is no proof to finish
        self.timed_out = self.is_spent = False

    @property
    def work(self) -> float:
        return self._grains * GRAIN / TICKS

    @property
    def work_with_pending(self) -> float:
        """With what the loop has done since the last task."""
        return self.work + self._between.ticks / TICKS

    def set_time_limit(self, time_limit: float | None) -> None:
        """Counted from the start of the run."""
        self._deadline = self._started + (time_limit or math.inf)

    def remains(self) -> bool:
        self.timed_out |= not self.is_spent and self.seconds_left() <= 0
        return not (self.is_spent or self.timed_out) and self._grains_left() > 0

    def reserve(self, work: float) -> None:
        """Keep back the time that this much work will take after the last step."""
        self._finishing_work = work

    def seconds_left(self) -> float:
        now = time.monotonic()
        if self._finishing_work is None:
            return self._deadline + GRACE - now
        pace = (now - self._started + 1) / (self.work + 1)  # at first, a second for each unit
        return self._deadline - now - max(pace * self._finishing_work - GRACE, 0)

    def timeout(self) -> float:
        """For waiting on a task."""
        return min(max(self.seconds_left(), 0), LONGEST_WAIT)

    def task(self, function: Callable[[], Any], can_wrap_up: bool) -> Task:
        return Task(function, self._grains_left() * GRAIN, self.seconds_left(), can_wrap_up)

    def charge(self, outcome: Outcome | Cut, can_wrap_up: bool) -> bool:
        """Whether the outcome counts. If not, the run is over."""
        if isinstance(outcome, Cut):
            self.stop(outcome.by_time)
            return False
        if outcome.grains > self._grains_left() and not can_wrap_up:
            self.stop(by_time=False)
            return False
        if outcome.is_wrapped_up:
            self.stop(by_time=outcome.grains < self._grains_left())
        self._grains += self._between.ticks // GRAIN + outcome.grains
        self._between.ticks %= GRAIN
        if self._finishing_work is not None:
            self._finishing_work += CHECKING_SHARE * outcome.grains * GRAIN / TICKS
        return True

    def stop(self, by_time: bool) -> None:
        self.timed_out, self.is_spent = by_time, not by_time

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """For the loop's own work, where that changes no proof."""
        with metered(self._between), until(time.monotonic() + self.seconds_left()):
            yield

    @contextmanager
    def uninterrupted(self) -> Iterator[None]:
        with metered(self._between), until(math.inf):
            yield

    def for_estimates(self) -> AbstractContextManager[None]:
        """After the last step."""
        return until(self._deadline + GRACE)

    def _grains_left(self) -> float:
        return self._limit - self._grains - self._between.ticks // GRAIN
