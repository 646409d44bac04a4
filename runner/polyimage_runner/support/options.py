"""Readers for the values that `solve` flags and sweep keys share."""

import difflib
import math
from collections.abc import Sequence
from typing import Any

from polyimage.internal import Settings, known_name
from polyimage_runner.errors import UsageError

DEFAULT_STORE = "store"
RECEIPT = "POLYIMAGE_RECEIPT"  # may name a file, in which a sweep then lists its store and its jobs


def read_settings(
    *,
    method: str,
    order: object,
    solver: str,
    tolerance: object,
    time_limit: object,
    work_limit: object,
    sparsity: str,
    symmetry: bool,
    solver_options: dict[str, object] | None = None,
) -> Settings:
    """From the values as a user typed them."""
    return Settings(
        method=method,
        order=read_count("order", order),
        solver=known_name(solver),
        tolerance=read_tolerance(tolerance),
        **read_limits(time_limit, work_limit),
        sparsity=sparsity,
        symmetry=symmetry,
        solver_options=solver_options or {},
    )


def read_port(text: str) -> int:
    if not (text.isdecimal() and len(text) < 6 and 0 < int(text) < 2**16):
        raise UsageError(f"--port must be a whole number from 1 to 65535, not {text!r}.")
    return int(text)


def read_choice(what: str, value: str, allowed: Sequence[str]) -> str:
    if value in allowed:
        return value
    close = difflib.get_close_matches(value, allowed, n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    raise UsageError(f"unknown {what} {value!r}. {hint}Choose from {', '.join(allowed)}.")


def read_assignments(texts: Sequence[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise UsageError(f"--set takes NAME=VALUE, such as h=0.01, not {text!r}.")
        if name in values:
            raise UsageError(f"--set gives {name} twice.")
        values[name] = value
    return values


def read_count(what: str, value: object) -> int | None:
    """A positive whole number, or None for "choose it for me"."""
    if value is None or value == "auto":
        return None
    text = str(value)
    if not (text.isdecimal() and len(text) < 10 and int(text) >= 1):
        raise UsageError(f"{what} must be a whole number from 1 up, not {text!r}.")
    return int(text)


def read_tolerance(value: object) -> float | None:
    if value is None:
        return None
    text = str(value).strip()
    percent = text.endswith("%")
    number = _number(text.removesuffix("%"))
    # A bare 1 or 5 most likely means per cent; taken as 100% or 500% it would pass unnoticed.
    if not 0 < number < (math.inf if percent else 1):
        raise UsageError(
            f"tolerance must be a positive percentage such as 1%, or a fraction below 1 "
            f"such as 0.01, not {text!r}."
        )
    # Rounded, so that 0.7% and 0.007 are the same job.
    return float(f"{number / 100:.12g}") if percent else number


def read_width(what: str, value: object) -> float | None:
    if value is not None and not 0 < _number(str(value)) < math.inf:
        raise UsageError(f"{what} must be a positive number, such as 1e-5, not '{value}'.")
    return None if value is None else float(str(value))


def read_limits(time_limit: object, work_limit: object) -> dict[str, Any]:
    return {
        "time_limit": _read_limit("the time limit", "seconds", time_limit),
        "work_limit": _read_limit("the limit on work", "units", work_limit),
    }


def _read_limit(what: str, unit: str, value: object) -> float | None:
    if value is None:
        return None
    limit = _number(str(value))
    if not 0 < limit < 1e9:
        raise UsageError(f"{what} must be a positive number of {unit}, not '{value}'.")
    return limit


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
