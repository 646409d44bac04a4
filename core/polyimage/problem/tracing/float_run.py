"""The user's functions on plain floats, in the form that the self-check asks for."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from polyimage.problem.agreement.source import SourceError, SourceOverflowError
from polyimage.problem.tracing.equalities import residuals_in, watched
from polyimage.problem.tracing.locations import describe_failure
from polyimage.problem.tracing.patches import floats_for_objects, watching_equalities
from polyimage.problem.tracing.returned import entries_in, outputs_in


def outputs_on_floats(
    f: Callable[..., Any], names: Sequence[Any] | None, point: np.ndarray
) -> list[float]:
    """`names` are the keys of the dict that `f` returned when it was traced, if it did."""

    def read(returned: Any) -> list[float]:
        if names is not None and isinstance(returned, Mapping) and set(names) == set(returned):
            returned = {name: returned[name] for name in names}
        elif names is not None:
            raise ValueError(f"it returns other outputs than {list(names)}")
        values = map(complex, outputs_in(returned))
        return [value.real if value.imag == 0 else math.nan for value in values]

    return _run(f, point, read)


def truths_on_floats(constraints: Callable[..., Any], point: np.ndarray) -> list[float]:
    return _run(constraints, point, lambda returned: [float(x) for x in entries_in(returned)])


def residuals_on_floats(constraints: Callable[..., Any], point: np.ndarray) -> list[float]:
    with watching_equalities():
        return _run(constraints, watched(point), lambda returned: list(residuals_in(returned)))


def _run(
    function: Callable[..., Any], point: np.ndarray, read: Callable[[Any], list[float]]
) -> list[float]:
    def call() -> list[float]:
        return read(function(point.copy()))  # a copy, as the function may change its argument

    overflows = []
    noting_overflow = np.errstate(all="ignore", over="call", call=lambda *_: overflows.append(True))
    with noting_overflow, warnings.catch_warnings(action="ignore"):
        try:
            values = _with_floats_if_need_be(call)
        except OverflowError as error:
            raise SourceOverflowError from error
        except Exception as error:
            raise SourceError(describe_failure(error, function)) from error
    if overflows:
        raise SourceOverflowError
    return values


def _with_floats_if_need_be(call: Callable[[], list[float]]) -> list[float]:
    try:
        return call()
    except (TypeError, AttributeError):  # NumPy's errors for floats in an array of objects
        with floats_for_objects():
            return call()
