"""The route to general-purpose conic solvers.

The program is: minimise cost · c, where each identity has Σ_j A_j vec(X_j) + M λ = T c + t and
X_j ⪰ 0. CVXPY is handed its dual, with one z for each identity:

    minimise Σ t · z,  where  mat(A_jᵀ z) ⪰ 0,  Mᵀ z = 0  and  Σ Tᵀ z = cost

and X, -λ and c are read from the multipliers. CVXPY dualises whatever it sends to MOSEK, which so
gets the program itself, with one row for each coefficient.
"""

import math
import sys
import warnings
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.budget import OverBudgetError, afford, seconds_left
from polyimage.provers.sos.programs.cost import cost_of
from polyimage.provers.sos.programs.program import Program
from polyimage.provers.sos.programs.solution import Solution, SolveError, Status
from polyimage.provers.sos.solvers._coefficients import CoefficientIdentity
from polyimage.support.arrays import Array
from polyimage.support.executors import stoppably
from polyimage.work import spend

STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "optimal_inaccurate": "inaccurate",
    "user_limit": "stopped",
}


class BreakdownError(SolveError):
    """The solver's arithmetic broke down, which says nothing about the program itself."""


class _Equations(NamedTuple):
    """Σ_j blocks_j vec(X_j) + multiples · multipliers = table · c + target, as plain matrices."""

    blocks: list[Any]
    multiples: Any
    table: Any
    target: Array


def solve_with(program: Program, solver: str, options: dict[str, Any]) -> Solution:
    spend(cost_of(program, solver.lower()).work)  # all at once, as nothing can be counted inside
    afford()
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

    objective, totals, cones, ideals = 0, 0, [], []
    for blocks, multiples, table, target in equations:
        z = cp.Variable(len(target))
        objective, totals = objective + target @ z, totals + table.T @ z
        shapes = [(math.isqrt(block.shape[1]),) * 2 for block in blocks]
        pairs = zip(blocks, shapes, strict=True)
        cones.append([cp.reshape(block.T @ z, shape, order="C") >> 0 for block, shape in pairs])
        ideals.append([multiples.T @ z == 0] if multiples.shape[1] else [])
    balance: Any = totals == cost
    problem = cp.Problem(cp.Minimize(objective), [balance, *chain(*cones, *ideals)])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # inaccuracy shows in the status and the margin
            problem.solve(solver=solver, **options)  # named, or CVXPY would pick MOSEK by itself
    except MemoryError:
        raise
    except Exception as error:  # each solver has its own kinds, and MOSEK's cannot be pickled
        if isinstance(error, cp.SolverError) and f"Solver '{solver}' failed" in str(error):
            # The rest of CVXPY's text is advice for its own callers.
            raise BreakdownError(
                f"{solver.lower()} broke down numerically on this program; "
                "try the solver 'sampled', or a lower order"
            ) from None
        raise SolveError(f"{solver.lower()} failed on this program: {error}") from None
    finally:
        sys.stdout.flush()  # the solver's log: a helper process would keep it in its buffer
    if problem.status not in STATUSES or balance.dual_value is None:
        raise SolveError(f"{solver.lower()} ended with the status '{problem.status}'")
    parts = [
        ([cone.dual_value for cone in own], -ideal[0].dual_value if ideal else np.zeros(0))
        for own, ideal in zip(cones, ideals, strict=True)
    ]
    return STATUSES[problem.status], balance.dual_value, parts, problem.solver_stats.num_iters or 0
