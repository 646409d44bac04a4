"""SCS: an open first-order solver. Its few digits cost a wider margin."""

from __future__ import annotations

from typing import TYPE_CHECKING

from polyimage.provers.sos.solvers import Limits, Options, bad_option

if TYPE_CHECKING:
    from polyimage.provers.sos.programs.program import Program
    from polyimage.provers.sos.programs.solution import Solution

ACCURACY, MOST_ITERATIONS = 1e-5, 20_000


def require(options: Options) -> None:
    """SCS checks its settings only with a program, so it gets the smallest."""
    for name, value in options.items():
        import numpy as np
        import scs
        from scipy import sparse

        data = {"A": sparse.csc_matrix([[-1.0]]), "b": np.ones(1), "c": np.ones(1)}
        try:
            scs.SCS(data, {"l": 1}, **_settings({name: value}) | {"verbose": False})
        except (TypeError, ValueError, ImportError) as error:
            raise bad_option("scs", name, value, error) from None


def solve(program: Program, limits: Limits) -> Solution:
    from polyimage.engine.budget import solving_seconds
    from polyimage.provers.sos.solvers._cvxpy import solve_with

    settings = {"time_limit_secs": solving_seconds()} | _settings(limits.options)
    return solve_with(program, "SCS", settings)


def _settings(options: Options) -> dict[str, object]:
    """As in CVXPY, `eps` sets both tolerances."""
    given = dict(options)
    accuracy = given.pop("eps", ACCURACY)
    return {"eps_abs": accuracy, "eps_rel": accuracy, "max_iters": MOST_ITERATIONS} | given
