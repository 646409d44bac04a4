"""Clarabel: an open interior-point solver. It holds each PSD block's dense Hessian."""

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

    return solve_with(program, "CLARABEL", time_limit=limits.native_seconds)
