"""Any other solver that CVXPY has installed, by its name there."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from polyimage.provers.sos.programs.program import Program
    from polyimage.provers.sos.programs.solution import Solution


def installed_names() -> list[str]:
    """Of those that take semidefinite programs."""
    import cvxpy

    matrix, names = cvxpy.Variable((3, 3), symmetric=True), []
    program = cvxpy.Problem(cvxpy.Minimize(cvxpy.trace(matrix)), [matrix >> 0])
    for name in cvxpy.installed_solvers():
        try:
            program.get_problem_data(name)
        except cvxpy.SolverError:
            continue
        names.append(name)
    return names


@dataclass(frozen=True)
class NamedSolver:
    name: str

    def require(self, options: object) -> None:
        """Its options are unknown to us, so it judges them itself when it solves."""

    def solve(self, program: Program, limits: Any) -> Solution:
        from polyimage.provers.sos.solvers._cvxpy import solve_with

        return solve_with(program, self.name, dict(limits.options))
