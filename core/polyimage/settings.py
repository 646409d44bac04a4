"""The options of one computation, checked once."""

import difflib
import math
import numbers
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from polyimage.errors import ProblemError
from polyimage.methods import method_names
from polyimage.solvers import solver_names


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    order: int | None = None
    solver: str = "sampled"
    tolerance: float | None = None
    time_limit: float | None = None
    sparsity: str = "auto"
    symmetry: bool = True
    workers: int | None = None

    def __post_init__(self) -> None:
        _require_choice("method", self.method, ["auto", *method_names()])
        _require_choice("solver", self.solver, solver_names())
        _require_choice("sparsity", self.sparsity, ["auto", "on", "off"])
        for name in ("order", "workers"):
            value = getattr(self, name)
            if value is not None:
                if not _is_positive(value) or not isinstance(value, numbers.Integral):
                    raise ProblemError(f"{name} must be a whole number from 1 up, not {value!r}")
                object.__setattr__(self, name, int(value))
        for name, example in (("tolerance", "0.01 for 1%"), ("time_limit", "60 for a minute")):
            value = getattr(self, name)
            if value is not None:
                if not _is_positive(value):
                    raise ProblemError(f"{name} must be positive, such as {example}, not {value!r}")
                object.__setattr__(self, name, float(value))

    @property
    def methods(self) -> list[str]:
        return method_names() if self.method == "auto" else [self.method]


def _is_positive(value: object) -> bool:
    return (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and 0 < float(value) < math.inf
    )


def _require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        close = difflib.get_close_matches(str(value), choices, n=1)
        hint = f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(choices)}"
        raise ProblemError(f"unknown {name} {value!r}: {hint}")


@cache
def memory_limit() -> float:
    """The bytes that one program may take: most of the machine's, or of its container's."""
    import psutil

    total = float(psutil.virtual_memory().total)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            total = min(total, float(text))
    return 0.8 * total
