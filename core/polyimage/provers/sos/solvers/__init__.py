"""Solvers. In comes an SOS program. Out comes a numerical solution, which nothing trusts.

Each public module here has `require(options)`, which raises if it cannot run with the user's
options, and `solve(program, limits) -> Solution`, which raises SolveError if it has no answer.
"""

import importlib
import math
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from polyimage.errors import ProblemError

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


def load_solver(name: str) -> ModuleType:
    if name not in solver_names():
        raise ProblemError(f"unknown solver {name!r}: choose from {', '.join(solver_names())}")
    return importlib.import_module(f"{__name__}.{name}")


def require_solver(name: str, options: Options | None = None) -> None:
    """Raise unless the solver is installed, takes these options, and has any licence it needs."""
    load_solver(name).require(options or {})


def bad_option(solver: str, name: str, value: object, why: object) -> ProblemError:
    return ProblemError(f"{solver} cannot take the option {name}={value}: {why}")
