"""Work: effort counted from sizes, so that it is the same on every run.

The costly operations report their size to `spend`. One unit is about a second on one core.
Nothing here reads the clock.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

TICKS = 10**9  # in one unit; whole numbers add up the same in any order
PER_CALL = 3.0e-6  # of a NumPy function, or a few lines of Python
PER_NUMBER = 0.8e-9  # that such a call goes through


class OutOfWorkError(Exception):
    """The meter has passed its cap."""


@dataclass
class Meter:
    cap: float = math.inf  # in ticks
    ticks: int = 0


_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


def spend(work: float) -> None:
    """It only counts. `stop_at_the_cap` raises, at the places where it is safe to stop."""
    if (meter := _meter.get()) is not None:
        meter.ticks += int(work * TICKS)


def spend_on_arrays(calls: float, numbers: float) -> None:
    """For so many NumPy calls, each on an array of so many numbers."""
    spend(calls * (PER_CALL + PER_NUMBER * numbers))


def spent() -> float:
    """On the present meter. Only differences mean anything."""
    meter = _meter.get()
    return 0.0 if meter is None else meter.ticks / TICKS


def stop_at_the_cap() -> None:
    meter = _meter.get()
    if meter is not None and meter.ticks > meter.cap:
        raise OutOfWorkError


@contextmanager
def metered(meter: Meter) -> Iterator[Meter]:
    token = _meter.set(meter)
    try:
        yield meter
    finally:
        _meter.reset(token)


def unmetered() -> AbstractContextManager[Meter]:
    """For filling a cache, since whether that happens depends on what the process did before."""
    return metered(Meter())


@contextmanager
def allowance(work: float) -> Iterator[None]:
    """Leave the block quietly once it has spent this much."""
    with metered(_meter.get() or Meter()) as meter:
        outer_cap = meter.cap
        meter.cap = min(outer_cap, meter.ticks + work * TICKS)
        try:
            yield
        except OutOfWorkError:
            if meter.ticks > outer_cap:
                raise
        finally:
            meter.cap = outer_cap
