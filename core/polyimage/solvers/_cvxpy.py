"""The route to general-purpose conic solvers."""

import math
import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.budget import OverBudgetError, seconds_left
from polyimage.solvers._coefficients import CoefficientIdentity
from polyimage.sos.program import Program
from polyimage.sos.solution import Solution, SolveError, Status
from polyimage.support.arrays import Array
from polyimage.support.executors import stoppably

STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "optimal_inaccurate": "inaccurate",
    "user_limit": "stopped",
}


class _Equations(NamedTuple):
    """Σ_j blocks_j vec(X_j) + multiples · multipliers = table · c + target, as plain matrices."""

    blocks: list[Any]
    multiples: Any
    table: Any
    target: Array


def solve_with(program: Program, solver: str, **options: Any) -> Solution:
    identities = [CoefficientIdentity(member, program) for member in program.memberships]
    equations = [
        _Equations([block.matrix for block in k.blocks], k.multiples, k.table, k.target)
        for k in identities
    ]
    call = partial(_solve, equations, program.cost, solver, options)
    try:
        # These solvers look at the clock only between iterations, and CVXPY never does.
        found = call() if seconds_left() == math.inf else stoppably(call, seconds_left())
    except TimeoutError:
        raise OverBudgetError("time") from None
    status, free, parts, iterations = found
    certificates = [k.certificate(*part) for k, part in zip(identities, parts, strict=True)]
    size = sum(identity.size for identity in identities)
    return Solution(status, float(program.cost @ free), free, certificates, size, iterations)


def _solve(
    equations: list[_Equations], cost: Array, solver: str, options: dict[str, Any]
) -> tuple[Status, Array, list[tuple[list[Array], Array]], int]:
    import cvxpy as cp

    free = cp.Variable(len(cost))
    constraints, variables = [], []
    for blocks, multiples, table, target in equations:
        grams = [cp.Variable((math.isqrt(block.shape[1]),) * 2, PSD=True) for block in blocks]
        left = sum(
            block @ cp.vec(gram, order="C") for block, gram in zip(blocks, grams, strict=True)
        )
        multipliers = None
        if multiples.shape[1]:
            multipliers = cp.Variable(multiples.shape[1])
            left += multiples @ multipliers
        constraints.append(left == table @ free + target)
        variables.append((grams, multipliers))
    problem = cp.Problem(cp.Minimize(cost @ free), constraints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # inaccuracy shows in the status and the margin
            problem.solve(solver=solver, **options)  # named, or CVXPY would pick MOSEK by itself
    except MemoryError:
        raise
    except Exception as error:  # each solver has its own kinds, and MOSEK's cannot be pickled
        raise SolveError(f"{solver.lower()} failed on this program: {error}") from None
    if problem.status not in STATUSES or free.value is None:
        raise SolveError(f"{solver.lower()} ended with the status '{problem.status}'")
    parts = [
        ([g.value for g in own], np.zeros(0) if m is None else m.value) for own, m in variables
    ]
    return STATUSES[problem.status], free.value, parts, problem.solver_stats.num_iters or 0
