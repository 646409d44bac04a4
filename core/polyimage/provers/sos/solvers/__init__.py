"""Solvers. In comes an SOS program. Out comes a numerical solution, which nothing trusts.

Each public module here has `require(options)`, which raises if it cannot run with the user's
options, and `solve(program, limits) -> Solution`, which raises SolveError if it has no answer.
`_named.py` gives the same for every other solver that CVXPY has.
"""

import importlib
import math
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from polyimage.engine.settings import require_choice
from polyimage.errors import ProblemError
from polyimage.provers.sos.solvers import _named

Options = Mapping[str, Any]  # a solver's own settings, by its own names


@dataclass(frozen=True)
class Limits:
    memory: float = math.inf
    fallback_work: float = math.inf  # the highest predicted cost that a solver's fallback may have
    gap: float = 1e-6  # the relative duality gap at which `sampled` stops
    # How much of σ_0 it keeps in reserve, so that a proof can correct the identity. The residual
    # is driven far below this.
    reserve: float = 1e-7
    threads: int = 1
    spread: float = 0.0  # how far at least `sampled` strays from the set for its points
    options: Options = field(default_factory=dict)  # the user's; they come before the above


def solver_names() -> list[str]:
    return sorted(m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_"))


@cache
def known_name(name: str) -> str:
    """Our own name for a solver, or else CVXPY's. The case of its letters does not matter."""
    if name.lower() in (ours := solver_names()):
        return name.lower()
    others = [each for each in _named.installed_names() if each.lower() not in ours]
    require_choice("solver", name.upper() if name.upper() in others else name, ours + others)
    return name.upper()


def load_solver(name: str) -> Any:
    if (name := known_name(name)) in solver_names():
        return importlib.import_module(f"{__name__}.{name}")
    return _named.NamedSolver(name)


def with_log(name: str, options: Options) -> dict[str, Any]:
    """The options, and one that makes the solver print its log unless they speak of that."""
    if any("verbose" in key or key.upper().startswith("MSK_IPAR_LOG") for key in options):
        return dict(options)
    return {**options, **({"MSK_IPAR_LOG": 10} if name == "mosek" else {"verbose": True})}


def require_solver(name: str, options: Options | None = None) -> None:
    """Raise unless the solver is installed, takes these options, and has any licence it needs."""
    load_solver(name).require(options or {})


def bad_option(solver: str, name: str, value: object, why: object) -> ProblemError:
    return ProblemError(f"{solver} cannot take the option {name}={value}: {why}")
