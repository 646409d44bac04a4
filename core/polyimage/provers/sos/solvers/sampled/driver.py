"""Discretise a program, solve it, and read the certificates back."""

import numpy as np

from polyimage.provers.sos.programs.cost import iteration_work, overhead_work, shape_of
from polyimage.provers.sos.programs.program import Program
from polyimage.provers.sos.programs.solution import Solution
from polyimage.provers.sos.solvers import Limits
from polyimage.provers.sos.solvers.sampled.discretize import discretize
from polyimage.provers.sos.solvers.sampled.interior_point import minimize
from polyimage.support.threads import single_thread, team_of
from polyimage.work import spend

LEAST_THREADED_POINTS = 400


def solve_sampled(program: Program, limits: Limits) -> Solution:
    largest = max(shape_of(member).constraints for member in program.memberships)
    threads = limits.threads if largest >= LEAST_THREADED_POINTS else 1
    with single_thread(), team_of(threads) as team, np.errstate(all="ignore"):
        parts = [discretize(member, program, limits, team) for member in program.memberships]
        identities = [part.identity for part in parts]
        shapes = [part.shape for part in parts]
        spend(overhead_work(shapes))
        outcome = minimize(identities, program.cost, limits, team, iteration_work(shapes))
        pairs = zip(parts, outcome.factors, strict=True)
        return Solution(
            outcome.status,
            float(program.cost @ outcome.free),
            outcome.free,
            [part.certificate(factors, outcome.free) for part, factors in pairs],
            sum(part.identity.size for part in parts),
            outcome.iterations,
            outcome.error,
        )
