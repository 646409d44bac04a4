"""Run the user's functions on stand-ins, write down what they computed, and check the result."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from polyimage.problem import fields
from polyimage.problem.agreement.comparison import require_agreement
from polyimage.problem.agreement.program import constant_value
from polyimage.problem.agreement.source import Source
from polyimage.problem.agreement.text import ProblemText
from polyimage.problem.syntax.faults import InputError, refuse_unknown_keys, under
from polyimage.problem.tracing.arrays import with_hooks
from polyimage.problem.tracing.constraints import constraints_of
from polyimage.problem.tracing.float_run import (
    outputs_on_floats,
    residuals_on_floats,
    truths_on_floats,
)
from polyimage.problem.tracing.functions import apply_function
from polyimage.problem.tracing.intervals import EVERYTHING, Interval
from polyimage.problem.tracing.kinds import as_real, cast
from polyimage.problem.tracing.locations import located_in
from polyimage.problem.tracing.nodes import require_finite
from polyimage.problem.tracing.patches import keeping_hooks
from polyimage.problem.tracing.returned import entries_in, outputs_in
from polyimage.problem.tracing.stand_ins import Handlers, Real, RealLike, Traced
from polyimage.problem.tracing.ufuncs import apply_ufunc
from polyimage.problem.tracing.writer import Writer
from polyimage.problem.values import as_text

P = TypeVar("P", bound=ProblemText)
T = TypeVar("T")
KEYS = ["name", "region", "goals", "parameters", "let", "integers", "steps", "disturbances"]
KEYS += ["project"]
UNCHECKED = (
    "the traced text of {} could not be compared with f: at every point tried, f is undefined or "
    "rounding errors may swamp it"
)

# Every stand-in comes from `_stand_ins` below, so none exists before this line has run.
Traced.handlers = Handlers(apply_ufunc, apply_function, cast)


class Bounds(NamedTuple):
    """As text, which is empty for an open side."""

    low: str
    high: str


class Outputs(NamedTuple):
    names: list[Any] | None  # the keys, if a dict was returned
    values: list[RealLike]


def traced_problem(
    problem_class: Callable[..., P],
    f: Callable[..., Any],
    bounds: Any,
    constraints: Callable[..., Any] | None,
    keys: Mapping[str, Any],
) -> P:
    refuse_unknown_keys(keys, KEYS)
    with under("bounds"):
        box = _read_bounds(bounds)
        fields.read_names(list(box))
    with under("parameters"):
        parameters = fields.read_definitions(keys.get("parameters"), "parameters")
    with under("let"):
        let = fields.read_definitions(keys.get("let"), "let")
    with under("integers"):
        integers = fields.read_subset(keys.get("integers"), box.keys())
    inputs = _stand_ins(box, integers, parameters, has_steps=keys.get("steps") is not None)

    with under("f"):
        outputs = _run(f, inputs, _read_outputs)
    with under("constraints"):
        groups = [] if constraints is None else _run(constraints, inputs, _read_constraints)

    comparisons = [comparison for group in groups for comparison in group]
    writer = Writer({*box, *parameters, *let}, [*outputs.values, *comparisons])
    relations = _bounds_as_text(box)
    positions = []
    for group in groups:
        positions.append(range(len(relations), len(relations) + len(group)))
        relations += map(writer.text, group)
    texts = [writer.text(value) for value in outputs.values]
    name = getattr(f, "__name__", "")
    arguments = {
        "name": name if name.isidentifier() else None,
        **keys,
        "variables": list(box),
        "parameters": {key: entry.text for key, entry in parameters.items()},
        "let": {key: entry.text for key, entry in let.items()} | writer.definitions,
        "constraints": relations,
        "map": texts if outputs.names is None else dict(zip(outputs.names, texts, strict=True)),
    }
    problem = problem_class(**arguments | {"project": None})  # all of the map is compared

    source = Source(
        outputs=partial(outputs_on_floats, f, outputs.names),
        conditions=None if constraints is None else partial(truths_on_floats, constraints),
        residuals=None if constraints is None else partial(residuals_on_floats, constraints),
        constraints_of_conditions=positions,
    )
    if unchecked := require_agreement(problem, source):
        warnings.warn(UNCHECKED.format(", ".join(unchecked)), stacklevel=3)
    return problem if keys.get("project") is None else problem_class(**arguments)


def _read_bounds(bounds: Any) -> dict[str, Bounds]:
    if not isinstance(bounds, Iterable) or isinstance(bounds, str):
        raise InputError("expected a dict from each variable's name to its (low, high)")
    if not isinstance(bounds, Mapping):
        bounds = {f"x{number}": ends for number, ends in enumerate(bounds, start=1)}
    box = {}
    for name, ends in bounds.items():
        with under(str(name)):
            pair = np.array((None, None) if ends is None else ends, dtype=object)
            if pair.shape != (2,):
                raise InputError("expected (low, high)")
            box[str(name)] = Bounds(*map(_read_end, pair))
    return box


def _read_end(end: object) -> str:
    is_open = end is None or (isinstance(end, float) and math.isinf(end))
    return "" if is_open else as_text(end, "a number")


def _bounds_as_text(box: Mapping[str, Bounds]) -> list[str]:
    return [
        " <= ".join(part for part in (low, name, high) if part)
        for name, (low, high) in box.items()
        if low or high
    ]


def _stand_ins(
    box: Mapping[str, Bounds], integers: Iterable[str], parameters: Iterable[str], has_steps: bool
) -> list[Real]:
    """Nothing is assumed of a parameter, which can be set later, or of a state after a step."""
    whole = set(integers)
    inputs = []
    for name, (low, high) in box.items():
        known = Interval(_fixed_end(low, -math.inf), _fixed_end(high, math.inf))
        inputs.append(
            Real(
                name,
                (),
                EVERYTHING if has_steps else known,
                is_whole=name in whole and not has_steps,
                has_plateaus=name in whole or known.low == known.high,
            )
        )
    for name in parameters:
        inputs.append(Real(name, (), EVERYTHING, is_constant=True, has_plateaus=True))
    return inputs


@lru_cache
def _fixed_end(text: str, open_end: float) -> float:
    try:
        value = constant_value(text) if text else open_end
    except InputError:  # it uses a name, or has a fault that `Problem` will report
        return open_end
    return open_end if math.isnan(value) else value


def _run(function: Callable[..., Any], inputs: list[Real], read: Callable[[Any], T]) -> T:
    if not callable(function):
        raise InputError("expected a function of an array")
    argument = with_hooks(np.array(inputs, dtype=object))
    with located_in(function), keeping_hooks(), np.errstate(all="ignore"):
        return read(function(argument))  # a generator does its work while it is read


def _read_outputs(returned: Any) -> Outputs:
    values = [as_real(value, "an output") for value in outputs_in(returned)]
    for value in values:
        require_finite(value)
    return Outputs(list(returned) if isinstance(returned, Mapping) else None, values)


def _read_constraints(returned: Any) -> list[list[Real]]:
    return [constraints_of(entry) for entry in entries_in(returned)]
