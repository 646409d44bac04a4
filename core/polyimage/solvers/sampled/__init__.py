"""The default solver: a primal-dual interior-point method on identities imposed at sample points.

After Löfberg and Parrilo (2004) and Papp and Yıldız (2019). docs/methods.md has the derivation.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from polyimage.solvers import Limits
    from polyimage.sos.program import Program
    from polyimage.sos.solution import Solution


def require() -> None:
    """It needs nothing but the core's own libraries."""


def solve(program: Program, limits: Limits) -> Solution:
    from polyimage.solvers.sampled.driver import solve_sampled  # keeps `require` instant

    return solve_sampled(program, limits)
