"""Limits on BLAS threads."""

from contextlib import AbstractContextManager
from functools import cache

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the pools are listed)
from threadpoolctl import ThreadpoolController


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


def single_thread() -> AbstractContextManager[object]:
    """Also makes results the same on every number of cores."""
    return _pools().limit(limits=1)


def one_pool() -> AbstractContextManager[object]:
    """NumPy and SciPy may each bring a BLAS, whose idle threads spin against the other's work.

    This leaves threads to SciPy's alone, which does the solver's heavy calls.
    """
    paths = [pool["filepath"] for pool in _pools().info() if pool["user_api"] == "blas"]
    idle = [path for path in paths if len(paths) > 1 and "numpy" in path]
    return _pools().select(filepath=idle).limit(limits=1)
