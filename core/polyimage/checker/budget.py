"""One deadline and one cap on memory, for a check or for any phase of a solve.

Loops call `afford` as they go. A step that cannot be interrupted passes its predicted cost, and is
refused before it starts. In a solve, the same calls also stop a task that has used up its work.
"""

import math
import operator
import resource
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from polyimage.errors import require
from polyimage.work import spend, stop_at_the_cap

Check = Callable[[], None]  # it raises ProofError, or passes
Mapper = Callable[[Callable[[Any], None], Iterable[Any]], Iterable[None]]
_limits = ContextVar("limits", default=(math.inf, math.inf))  # by time.monotonic(); bytes


class OverBudgetError(Exception):
    """The next step would pass the deadline, or the cap on memory."""


def peak_memory() -> int:
    """Of this process so far, in bytes."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


@contextmanager
def until(deadline: float, memory: float = math.inf) -> Iterator[None]:
    """Within this block, allow time up to `deadline`, and `memory` more bytes than so far."""
    token = _limits.set((deadline, peak_memory() + memory))
    try:
        yield
    finally:
        _limits.reset(token)


def seconds_left() -> float:
    return _limits.get()[0] - time.monotonic()


def afford(seconds: float = 0.0, size: float = 0.0) -> None:
    stop_at_the_cap()
    deadline, memory = _limits.get()
    if time.monotonic() + seconds > deadline:
        raise OverBudgetError("time")
    if memory < math.inf and peak_memory() + size > memory:
        raise OverBudgetError("memory")


def afford_exact(operations: int, bits: int, results: int = 1) -> None:
    """Price arithmetic on rationals of this length, of which `results` are kept."""
    operations, bits, results = (min(count, 10**30) for count in (operations, bits, results))
    seconds = operations * (2e-8 + 1e-10 * bits)
    spend(2 * seconds)  # the price is on the low side, so that it refuses only what is hopeless
    afford(seconds, results * (100 + bits / 4))


def check_each(mapper: Mapper, checks: Iterable[Check]) -> None:
    """`mapper` is like `map`, but may spread the checks over workers while more are drawn."""
    drawn, is_drained = 0, False

    def counted() -> Iterator[Check]:
        nonlocal drawn, is_drained
        for check in checks:
            drawn += 1
            yield check
        is_drained = True

    passed = sum(1 for _ in mapper(operator.call, counted()))
    require(is_drained and passed == drawn, "a part of the proof was skipped")
