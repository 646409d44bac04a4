"""The options of one computation, checked once."""

import difflib
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from polyimage.errors import ProblemError

SUBDIVISION, FITTED = "subdivision", "fitted"
SPARSITY = ("auto", "on", "off")
DEFAULT_TOLERANCE = 0.01
DEFAULT_GAP, DEFAULT_GAP_IN_SPACE = 0.005, 0.05  # for two goals, and for more
DEFAULT_WORK = 20.0  # with no tolerance, unless one program is named


def default_tolerance(goals: int) -> float:
    """What a run with no options aims at, for a problem with this many goals."""
    if not goals:
        return DEFAULT_TOLERANCE
    return DEFAULT_GAP if goals <= 2 else DEFAULT_GAP_IN_SPACE


@dataclass(frozen=True)
class Settings:
    """The arguments of `approximate` that decide its result. Stores keep these fields."""

    method: str = "auto"
    order: int | None = None
    solver: str = "sampled"
    tolerance: float | None = None
    time_limit: float | None = None
    sparsity: str = "auto"
    symmetry: bool = True
    solver_options: dict[str, Any] = field(default_factory=dict, hash=False)
    work_limit: float | None = None

    def __post_init__(self) -> None:
        require_choice("sparsity", self.sparsity, SPARSITY)
        object.__setattr__(self, "order", whole_number("order", self.order))
        object.__setattr__(self, "solver_options", _plain_options(self.solver_options))
        if self.method == SUBDIVISION and self.order is not None:
            raise ProblemError("method subdivision has no order: give it a tolerance instead")
        examples = {
            "tolerance": "0.01 for 1%",
            "time_limit": "60 for a minute",
            "work_limit": "60 for about a minute",
        }
        for name, example in examples.items():
            object.__setattr__(self, name, positive_number(name, getattr(self, name), example))

    @property
    def is_open(self) -> bool:
        """Whether boxes may be used. If not, the enclosure is by the paper's methods alone."""
        return self.method in ("auto", SUBDIVISION) and self.order is None

    @property
    def is_fixed(self) -> bool:
        """Whether both the method and the order are given."""
        return self.method != "auto" and self.order is not None

    @property
    def is_one_polynomial(self) -> bool:
        return not self.is_open and self.tolerance is None

    @property
    def is_one_program(self) -> bool:
        return self.is_fixed and self.tolerance is None

    @property
    def has_limit(self) -> bool:
        return self.time_limit is not None or self.work_limit is not None

    @property
    def work_allowed(self) -> float | None:
        has_default = self.tolerance is None and not self.is_fixed
        return self.work_limit or (DEFAULT_WORK if has_default else None)

    def variant(self) -> list[str]:
        """What departs from the defaults, apart from method, order and limits."""
        departures = {
            self.solver: self.solver != Settings.solver,
            **{f"{name}={value}": True for name, value in self.solver_options.items()},
            f"within {100 * (self.tolerance or 0):g}%": self.tolerance is not None,
            f"sparsity {self.sparsity}": self.sparsity != Settings.sparsity,
            "no symmetry": not self.symmetry,
        }
        return [words for words, departs in departures.items() if departs]

    def series(self) -> str:
        """The name of the row or curve whose jobs differ only in their order."""
        return ", ".join([self.method, *self.variant()])

    def label(self) -> str:
        order = "" if self.order is None else f" r={self.order}"
        return ", ".join([self.method + order, *self.variant()])


def positive_number(name: str, value: Any, example: str) -> float | None:
    if value is not None and not _is_positive(value):
        raise ProblemError(f"{name} must be positive, such as {example}, not {value!r}")
    return None if value is None else float(value)


def whole_number(name: str, value: object) -> int | None:
    if value is None:
        return None
    if not _is_positive(value) or not isinstance(value, numbers.Integral):
        raise ProblemError(f"{name} must be a whole number from 1 up, not {value!r}")
    return int(value)


def _plain_options(options: object) -> dict[str, Any]:
    if not isinstance(options, Mapping) or not all(
        isinstance(name, str) and isinstance(value, str | int | float)
        for name, value in options.items()
    ):
        raise ProblemError(f"solver options must map names to numbers or words, not {options!r}")
    return dict(sorted(options.items()))


def _is_positive(value: object) -> bool:
    return (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and 0 < float(value) < math.inf
    )


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        close = difflib.get_close_matches(str(value), choices, n=1)
        hint = f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(choices)}"
        raise ProblemError(f"unknown {name} {value!r}: {hint}")
