"""Clarabel: an open interior-point solver. It holds each PSD block's dense Hessian."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from polyimage.provers.sos.solvers import Limits, Options, bad_option

if TYPE_CHECKING:
    from polyimage.provers.sos.programs.program import Program
    from polyimage.provers.sos.programs.solution import Solution

# What Clarabel adds to the diagonal of its KKT matrix, from its default up. The matrix of an SOS
# program is nearly singular, and with too little its factorisation can fail at the first step.
REGULARISATION = "static_regularization_constant"
REGULARISATIONS = (1e-8, 1e-7, 1e-6, 1e-5)


def require(options: Options) -> None:
    for name, value in options.items():
        import clarabel

        try:
            setattr(clarabel.DefaultSettings(), name, value)
        except AttributeError:
            raise bad_option("clarabel", name, value, "it has no such setting") from None
        except (TypeError, OverflowError) as error:
            raise bad_option("clarabel", name, value, error) from None


def solve(program: Program, limits: Limits) -> Solution:
    """After a breakdown it starts again with more regularisation, unless the user has set that."""
    from polyimage.engine.budget import solving_seconds
    from polyimage.provers.sos.solvers._cvxpy import BreakdownError, solve_with

    def solve_regularised(amount: float) -> Solution:
        own = {
            "time_limit": solving_seconds(),
            "max_threads": limits.threads,
            "accept_unknown": True,
            REGULARISATION: amount,
        }
        return solve_with(program, "CLARABEL", {**own, **limits.options})

    if REGULARISATION in limits.options:
        return solve_regularised(limits.options[REGULARISATION])
    for amount in REGULARISATIONS[:-1]:
        with suppress(BreakdownError):
            return solve_regularised(amount)
    return solve_regularised(REGULARISATIONS[-1])
