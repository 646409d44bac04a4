"""Run the user's functions on stand-ins, along all their paths."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing.arrays import with_hooks
from polyimage.problem.tracing.constraints import constraints_of
from polyimage.problem.tracing.functions import apply_function
from polyimage.problem.tracing.joining import Outputs, joined_outputs, joined_truths
from polyimage.problem.tracing.kinds import Kind, as_real, as_truth, cast, kind_of
from polyimage.problem.tracing.locations import located_in
from polyimage.problem.tracing.nodes import require_finite
from polyimage.problem.tracing.patches import keeping_hooks
from polyimage.problem.tracing.paths import Fork, Path, followed
from polyimage.problem.tracing.returned import entries_in, outputs_in
from polyimage.problem.tracing.stand_ins import Handlers, Real, Traced, Truth
from polyimage.problem.tracing.ufuncs import apply_ufunc

T = TypeVar("T")
Function = Callable[..., Any]

# Whoever makes stand-ins runs them through this module, so this line comes before any is used.
Traced.handlers = Handlers(apply_ufunc, apply_function, cast)


def traced_outputs(f: Function, inputs: list[Real]) -> Outputs:
    tree = _run(f, inputs, _read_outputs)
    with located_in(f):
        return joined_outputs(tree)


def traced_constraints(constraints: Function, inputs: list[Real]) -> list[list[Real]]:
    """For each entry that it returns, the comparisons that state it."""
    tree = _run(constraints, inputs, _read_truths)
    with located_in(constraints):
        return list(map(constraints_of, joined_truths(tree)))


def _run(
    function: Function, inputs: list[Real], read: Callable[[Any, Path], T | None]
) -> Fork[T] | T | None:
    if not callable(function):
        raise InputError("expected a function of an array")

    def run(path: Path) -> T | None:
        # A generator does its work while it is read.
        return read(function(with_hooks(np.array(inputs, dtype=object))), path)

    def attempt(may_fill: bool) -> Fork[T] | T | None:
        hooks = keeping_hooks(function, may_fill=may_fill)
        with located_in(function), hooks, np.errstate(all="ignore"):
            return followed(run)

    # Arrays stay NumPy's own where they can, since other libraries may need them so.
    with suppress(InputError):
        return attempt(may_fill=False)
    return attempt(may_fill=True)


def _read_outputs(returned: Any, path: Path) -> Outputs | None:
    entries = outputs_in(returned)
    if path.conditions and any(entry is None for entry in entries):
        return None
    values = [as_real(value, "an output") for value in entries]
    if path.conditions and any(isinstance(v, float) and not math.isfinite(v) for v in values):
        return None
    for value in values:
        require_finite(value)
    return Outputs(list(returned) if isinstance(returned, Mapping) else None, values)


def _read_truths(returned: Any, path: Path) -> list[Truth]:
    entries = list(entries_in(returned))
    if any(kind_of(entry) is not Kind.BOOLEAN for entry in entries):
        raise InputError("expected comparisons, such as x[0] + x[1] <= 1")
    return [path.known(as_truth(entry)) for entry in entries]
