"""Seconds by phase, for the report. They are only written down: no decision reads them."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Phase = Literal["build", "solve", "prove", "measure"]
PHASES: tuple[Phase, ...] = ("build", "solve", "prove", "measure")


class Stopwatch:
    """Each moment counts for the innermost phase alone."""

    def __init__(self) -> None:
        self.seconds: dict[Phase, float] = defaultdict(float)
        self.phase: Phase | None = None
        self._since = time.perf_counter()

    def switch_to(self, phase: Phase | None) -> None:
        now = time.perf_counter()
        if self.phase is not None:
            self.seconds[self.phase] += now - self._since
        self.phase, self._since = phase, now

    def add(self, seconds: Mapping[Phase, float]) -> None:
        for phase, own in seconds.items():
            self.seconds[phase] += own


_stopwatch: ContextVar[Stopwatch | None] = ContextVar("stopwatch", default=None)


@contextmanager
def recording() -> Iterator[Stopwatch]:
    stopwatch = Stopwatch()
    token = _stopwatch.set(stopwatch)
    try:
        yield stopwatch
    finally:
        _stopwatch.reset(token)


@contextmanager
def timing(phase: Phase) -> Iterator[None]:
    stopwatch = _stopwatch.get() or Stopwatch()
    outer = stopwatch.phase
    stopwatch.switch_to(phase)
    try:
        yield
    finally:
        stopwatch.switch_to(outer)
