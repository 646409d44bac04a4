"""Threads. BLAS always runs on one, and large programs spread their own work over a team.

A threaded BLAS waits by spinning, which made solves up to 50 times slower on a busy machine. A team
waits by sleeping.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from polyimage.support.machine import cores

# Calls a function on each item, starting them in order, and returns the results.
Team = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]
# For a worker's environment: a library sizes its pool from these once, as it loads.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"), "1"
)


def _pools() -> ThreadpoolController:
    import numpy  # noqa: F401  (only libraries that are loaded can be listed)

    return _listed("scipy.linalg" in sys.modules)


@cache
def _listed(has_scipy: bool) -> ThreadpoolController:
    """Listed again once SciPy, which is slow to load and not always needed, brings its own BLAS."""
    return ThreadpoolController().select(user_api="blas")


def allowed_threads() -> int:
    """What BLAS would use, so that OMP_NUM_THREADS and threadpoolctl are obeyed."""
    return min(cores(), min((pool["num_threads"] for pool in _pools().info()), default=1))


def single_thread() -> AbstractContextManager[object]:
    return _pools().limit(limits=1)


def blas_threads(threads: int) -> AbstractContextManager[object]:
    """Hold a worker, which serves many tasks, to the cores that its present task was given."""
    os.environ.update(ONE_THREAD)
    import scipy.linalg  # noqa: F401  (loaded later, its pool would miss this limit)

    return _pools().limit(limits=threads)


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
