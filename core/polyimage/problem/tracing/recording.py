"""From the user's arguments to a problem: trace, write down what was computed, and check it."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import accumulate, pairwise, starmap
from typing import Any, NamedTuple, TypeVar

import numpy as np

from polyimage.problem import fields
from polyimage.problem.agreement.comparison import require_agreement
from polyimage.problem.agreement.program import constant_value
from polyimage.problem.agreement.source import Source
from polyimage.problem.agreement.text import ProblemText
from polyimage.problem.syntax.faults import InputError, refuse_unknown_keys, under
from polyimage.problem.tracing.float_run import (
    outputs_on_floats,
    residuals_on_floats,
    truths_on_floats,
)
from polyimage.problem.tracing.intervals import EVERYTHING, Interval
from polyimage.problem.tracing.running import traced_constraints, traced_outputs
from polyimage.problem.tracing.stand_ins import Real, RealLike
from polyimage.problem.tracing.turning import turned_round
from polyimage.problem.tracing.writer import Writer
from polyimage.problem.values import as_text

P = TypeVar("P", bound=ProblemText)
KEYS = ["name", "region", "goals", "parameters", "let", "integers", "steps", "disturbances"]
KEYS += ["project", "notes"]
UNCHECKED = (
    "the traced text of {} could not be compared with f: at every point tried, f is undefined or "
    "rounding errors may swamp it"
)


class Bounds(NamedTuple):
    """As text, which is empty for an open side."""

    low: str
    high: str


class Imported(NamedTuple):
    """Of a model from another library, which the traced functions only translate."""

    source: Source  # its own values
    named: Mapping[str, RealLike]  # its named quantities; the functions fill this in


def traced_problem(
    problem_class: Callable[..., P],
    f: Callable[..., Any],
    bounds: Any,
    constraints: Callable[..., Any] | None,
    keys: Mapping[str, Any],
    imported: Imported | None = None,
) -> P:
    refuse_unknown_keys(keys, KEYS)
    with under("bounds"):
        box = read_bounds(bounds)
        fields.read_names(list(box))
    with under("parameters"):
        parameters = fields.read_definitions(keys.get("parameters"), "parameters")
    with under("let"):
        let = fields.read_definitions(keys.get("let"), "let")
    with under("integers"):
        integers = fields.read_subset(keys.get("integers"), box.keys())
    inputs = _stand_ins(box, integers, parameters, has_steps=keys.get("steps") is not None)

    with under(*(() if imported else ("f",))):
        names, values = traced_outputs(f, inputs)
    with under("constraints"):
        groups = [] if constraints is None else traced_constraints(constraints, inputs)
    starts = list(accumulate(map(len, groups), initial=len(_bounds_as_text(box))))
    source = imported.source if imported else _on_floats(f, names, constraints)
    source = replace(source, constraints_of_conditions=list(starmap(range, pairwise(starts))))
    name = getattr(f, "__name__", "")

    def checked(roots: list[RealLike]) -> P:
        writer = Writer({*box, *parameters, *let}, roots, imported.named if imported else {})
        texts = list(map(writer.text, roots))
        outputs = texts[: len(values)]
        arguments = {
            "name": name if name.isidentifier() else None,
            **keys,
            "variables": list(box),
            "parameters": {key: entry.text for key, entry in parameters.items()},
            "let": {key: entry.text for key, entry in let.items()} | writer.definitions,
            "constraints": _bounds_as_text(box) + texts[len(values) :],
            "map": outputs if names is None else dict(zip(names, outputs, strict=True)),
        }
        problem = problem_class(**arguments | {"project": None})  # all of the map is compared
        if unchecked := require_agreement(problem, source):
            warnings.warn(UNCHECKED.format(", ".join(unchecked)), stacklevel=4)
        return problem if keys.get("project") is None else problem_class(**arguments)

    roots = [*values, *(comparison for group in groups for comparison in group)]
    if turned := turned_round(roots):
        with suppress(InputError):  # it rounds differently, which the check may not allow for
            return checked(turned)
    return checked(roots)


def _on_floats(
    f: Callable[..., Any], names: list[Any] | None, constraints: Callable[..., Any] | None
) -> Source:
    return Source(
        outputs=partial(outputs_on_floats, f, names),
        conditions=None if constraints is None else partial(truths_on_floats, constraints),
        residuals=None if constraints is None else partial(residuals_on_floats, constraints),
    )


def read_bounds(bounds: Any) -> dict[str, Bounds]:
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
