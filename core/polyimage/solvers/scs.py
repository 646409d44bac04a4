"""SCS: an open first-order solver. Its few digits cost a wider margin."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from polyimage.solvers import Limits
    from polyimage.sos.program import Program
    from polyimage.sos.solution import Solution


def require() -> None:
    """It is installed with the package."""


def solve(program: Program, limits: Limits) -> Solution:
    from polyimage.solvers._cvxpy import solve_with

    return solve_with(
        program, "SCS", eps=1e-5, max_iters=20_000, time_limit_secs=limits.native_seconds
    )
