"""Clarabel: an open interior-point solver. It holds each PSD block's dense Hessian."""

from __future__ import annotations

from typing import TYPE_CHECKING

from polyimage.solvers import Limits, Options, bad_option

if TYPE_CHECKING:
    from polyimage.sos.program import Program
    from polyimage.sos.solution import Solution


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
    from polyimage.solvers._cvxpy import solve_with

    own = {"time_limit": limits.native_seconds, "max_threads": limits.threads}
    return solve_with(program, "CLARABEL", {**own, "accept_unknown": True, **limits.options})
