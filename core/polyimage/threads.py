"""Threads. BLAS always runs on one, and large programs spread their own work over a team.

A threaded BLAS waits by spinning, which made solves up to 50 times slower on a busy machine. A team
waits by sleeping.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the pools are listed)
from threadpoolctl import ThreadpoolController

# Calls a function on each item, starting them in order, and returns the results.
Team = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def allowed_threads() -> int:
    """What BLAS would use, so that OMP_NUM_THREADS and threadpoolctl are obeyed."""
    return min((pool["num_threads"] for pool in _pools().info()), default=1)


def single_thread() -> AbstractContextManager[object]:
    return _pools().limit(limits=1)


def alone(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    return [function(item) for item in items]


@contextmanager
def team_of(threads: int) -> Iterator[Team]:
    if threads == 1:
        yield alone
        return
    with ThreadPoolExecutor(threads) as pool:

        def team(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
            # The context carries NumPy's error settings.
            futures = [pool.submit(copy_context().run, function, item) for item in items]
            return [future.result() for future in futures]

        yield team
