"""The route to general-purpose conic solvers."""

import warnings
from typing import Any

import numpy as np

from polyimage.solvers._coefficients import CoefficientIdentity
from polyimage.sos.program import Program
from polyimage.sos.solution import Solution, SolveError, Status

STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "optimal_inaccurate": "inaccurate",
    "user_limit": "stopped",
}


def solve_with(program: Program, solver: str, **options: Any) -> Solution:
    import cvxpy as cp

    free = cp.Variable(len(program.cost))
    identities = [CoefficientIdentity(member, program) for member in program.memberships]
    constraints, variables = [], []
    for identity in identities:
        grams = [cp.Variable((len(b.monomials),) * 2, PSD=True) for b in identity.blocks]
        pairs = zip(identity.blocks, grams, strict=True)
        left = sum(block.matrix @ cp.vec(gram, order="C") for block, gram in pairs)
        multipliers = None
        if identity.multiples.shape[1]:
            multipliers = cp.Variable(identity.multiples.shape[1])
            left += identity.multiples @ multipliers
        constraints.append(left == identity.table @ free + identity.target)
        variables.append((grams, multipliers))
    problem = cp.Problem(cp.Minimize(program.cost @ free), constraints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # inaccuracy shows in the status and the margin
            problem.solve(solver=solver, **options)  # named, or CVXPY would pick MOSEK by itself
    except cp.SolverError as error:
        raise SolveError(f"{solver.lower()} failed on this program") from error
    if problem.status not in STATUSES or free.value is None:
        raise SolveError(f"{solver.lower()} ended with the status '{problem.status}'")
    certificates = [
        identity.certificate([g.value for g in grams], np.zeros(0) if m is None else m.value)
        for identity, (grams, m) in zip(identities, variables, strict=True)
    ]
    return Solution(
        STATUSES[problem.status],
        float(program.cost @ free.value),
        free.value,
        certificates,
        sum(identity.size for identity in identities),
        problem.solver_stats.num_iters or 0,
    )
