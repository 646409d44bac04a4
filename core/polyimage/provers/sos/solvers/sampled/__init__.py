"""The default solver: a primal-dual interior-point method on identities imposed at sample points.

After Löfberg and Parrilo (2004) and Papp and Yıldız (2019). docs/methods.md has the derivation.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from polyimage.provers.sos.solvers import Limits, Options, bad_option

if TYPE_CHECKING:
    from polyimage.provers.sos.programs.program import Program
    from polyimage.provers.sos.programs.solution import Solution


def require(options: Options) -> None:
    for name, value in options.items():
        if name not in ("gap", "max_iter", "verbose"):
            raise bad_option("sampled", name, value, "its options are gap, max_iter and verbose")
        if name == "gap" and not (isinstance(value, float) and 0 < value < 1):
            raise bad_option("sampled", name, value, "it must lie between 0 and 1")
        if name == "max_iter" and not (type(value) is int and value > 0):
            raise bad_option("sampled", name, value, "it must be a whole number from 1 up")
        if name == "verbose" and not isinstance(value, bool):
            raise bad_option("sampled", name, value, "it must be true or false")


def solve(program: Program, limits: Limits) -> Solution:
    from polyimage.provers.sos.solvers.sampled.driver import (
        solve_sampled,
    )  # keeps `require` instant

    return solve_sampled(program, limits)
