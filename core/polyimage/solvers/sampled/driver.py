"""Discretise a program, solve it, and read the certificates back."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from polyimage.solvers import Limits
from polyimage.solvers.sampled.discretize import discretize
from polyimage.solvers.sampled.interior_point import minimize
from polyimage.sos.program import Program
from polyimage.sos.solution import Solution

LEAST_THREADED_POINTS = 400


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def _threads(is_large: bool) -> Iterator[None]:
    """NumPy and SciPy may each bring a BLAS, whose idle threads spin against the other's work.

    So only SciPy's, which does the heavy calls, keeps its threads, and only for large programs.
    """
    paths = [pool["filepath"] for pool in _pools().info() if pool["user_api"] == "blas"]
    idle = [path for path in paths if not is_large or (len(paths) > 1 and "numpy" in path)]
    with _pools().select(filepath=idle).limit(limits=1):
        yield


def solve_sampled(program: Program, limits: Limits) -> Solution:
    from polyimage.sos.cost import shape_of

    largest = max(shape_of(member).constraints for member in program.memberships)
    with _threads(largest >= LEAST_THREADED_POINTS), np.errstate(all="ignore"):
        parts = [discretize(member, program, limits) for member in program.memberships]
        outcome = minimize([part.identity for part in parts], program.cost, limits)
        pairs = zip(parts, outcome.factors, strict=True)
        return Solution(
            outcome.status,
            float(program.cost @ outcome.free),
            outcome.free,
            [part.certificate(factors, outcome.free) for part, factors in pairs],
            sum(part.identity.size for part in parts),
            outcome.iterations,
        )
