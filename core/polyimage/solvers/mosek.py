"""MOSEK, the paper's solver. It is an optional extra and needs a licence."""

from __future__ import annotations

from typing import TYPE_CHECKING

from polyimage.errors import SolverUnavailableError

if TYPE_CHECKING:
    from polyimage.solvers import Limits
    from polyimage.sos.program import Program
    from polyimage.sos.solution import Solution

ALTERNATIVE = "Or use the default solver, 'sampled', which needs no licence."


def require() -> None:
    try:
        import mosek
    except ImportError:
        message = f"MOSEK is not installed: install polyimage with its 'mosek' extra. {ALTERNATIVE}"
        raise SolverUnavailableError(message) from None
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error:
        raise SolverUnavailableError(
            "MOSEK found no valid licence. Get an academic or trial one from mosek.com, and save "
            f"it as ~/mosek/mosek.lic or name it in MOSEKLM_LICENSE_FILE. {ALTERNATIVE}"
        ) from None


def solve(program: Program, limits: Limits, task_file: str | None = None) -> Solution:
    """With `task_file`, the task is written there before the solve starts."""
    from polyimage.solvers._cvxpy import solve_with
    from polyimage.sos.solution import SolveError

    parameters = {"MSK_DPAR_OPTIMIZER_MAX_TIME": limits.native_seconds}
    try:
        return solve_with(program, "MOSEK", mosek_params=parameters, save_file=task_file)
    except SolveError:
        require()  # a missing licence is the plainer fault
        raise
