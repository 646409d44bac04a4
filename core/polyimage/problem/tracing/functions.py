"""Calls of NumPy's other functions on stand-ins.

Most of them only move elements about or call ufuncs, so NumPy's own code is run. Those listed here
would convert to floats, branch, or treat an array of objects unlike an array of numbers.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing import complexes, elementwise, linalg
from polyimage.problem.tracing.arrays import (
    as_numbers,
    each,
    fillable,
    holds_traced,
    imaginary_part,
    is_complex,
    objects,
    real_part,
    with_hooks,
)
from polyimage.problem.tracing.kinds import Kind, as_complex, kind_of, promote
from polyimage.problem.tracing.refusals import untraceable
from polyimage.problem.tracing.ufuncs import store


def _where(condition: Any, then: Any, otherwise: Any, /) -> Any:
    return each(elementwise.where, condition, then, otherwise)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    chosen = default
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        chosen = _where(condition, choice, chosen)
    return chosen


def _angle(z: Any, deg: bool = False) -> Any:
    radians = each(lambda element: complexes.angle(as_complex(element)), z)
    return radians * (180 / math.pi) if deg else radians


def _clip(
    a: Any,
    a_min: Any = None,
    a_max: Any = None,
    out: Any = None,
    *,
    min: Any = None,
    max: Any = None,
) -> Any:
    low = a_min if min is None else min
    high = a_max if max is None else max
    clipped = with_hooks(objects(a).copy())
    if low is not None:
        clipped = np.maximum(clipped, low)
    if high is not None:
        clipped = np.minimum(clipped, high)
    return clipped if out is None else store(clipped, out)


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """A sum of ramps, so that it has no jump."""
    if holds_traced(xp) or not (np.diff(knots := np.array(as_numbers(xp), dtype=float)) > 0).all():
        raise InputError("np.interp is traced for knots that are numbers, in rising order")
    x, values = with_hooks(objects(x)), list(fp)
    total = values[0] + 0 * x
    for (start, stop), (low, high) in zip(pairwise(knots), pairwise(values), strict=True):
        total = total + (high - low) / (stop - start) * (np.clip(x, start, stop) - start)
    total = total if left is None else _where(x < knots[0], left, total)
    return total if right is None else _where(x > knots[-1], right, total)


def _is_close(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return np.absolute(np.subtract(a, b)) <= atol + rtol * np.absolute(b)


def _nan_to_num(x: Any, *, nan: float = 0.0) -> Any:
    if is_complex(x):
        raise InputError("np.nan_to_num cannot be traced for complex values")
    return _where(np.isnan(x), nan, x)


def _filled_like(function: Any) -> Callable[..., Any]:
    """np.zeros_like and its kin, whose result has the kind of their argument."""

    def filled(prototype: Any, *arguments: Any, **keys: Any) -> Any:
        model = objects(prototype)
        array = function(model, *arguments, **keys)
        if array.dtype != object or not model.size:
            return with_hooks(array)
        kind = kind_of(model.flat[0])
        return each(bool if kind is Kind.BOOLEAN else lambda x: promote(x, kind), array)

    return filled


REPLACEMENTS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.real: real_part,
    np.imag: imaginary_part,
    np.angle: _angle,
    np.clip: _clip,
    np.interp: _interp,
    np.isclose: _is_close,
    np.allclose: lambda *given, **keys: np.all(_is_close(*given, **keys)),
    np.nan_to_num: _nan_to_num,
    np.iscomplexobj: is_complex,
    np.isrealobj: lambda x: not is_complex(x),
    np.isreal: lambda x: imaginary_part(x) == 0,
    np.iscomplex: lambda x: imaginary_part(x) != 0,
    np.zeros_like: _filled_like(np.zeros_like),
    np.ones_like: _filled_like(np.ones_like),
    np.empty_like: _filled_like(np.zeros_like),
    np.linalg.det: linalg.det,
    np.linalg.inv: linalg.inv,
    np.linalg.solve: linalg.solve,
    np.linalg.norm: linalg.norm,
}
_FACTORISATIONS = "eig eigh eigvals eigvalsh svd svdvals cond pinv lstsq cholesky qr"
REFUSED = (
    *(np.real_if_close, np.round, np.around, np.sort, np.argsort, np.argmax, np.argmin, np.roots),
    *(getattr(np.linalg, name) for name in _FACTORISATIONS.split()),
)
# These give new arrays, so NumPy's own can take an array that has not been filled with stand-ins.
_ON_CONSTANTS = {*REFUSED, np.where, *(getattr(np.linalg, name) for name in np.linalg.__all__)}


def apply_function(function: Any, arguments: Sequence[Any], keys: dict[str, Any]) -> Any:
    if function in _ON_CONSTANTS and not holds_traced([*arguments, *keys.values()]):
        plain = {key: as_numbers(value) for key, value in keys.items()}
        return fillable(function(*as_numbers(tuple(arguments)), **plain))
    if function in REFUSED or not hasattr(function, "_implementation"):
        raise untraceable(f"{function.__module__.replace('numpy', 'np')}.{function.__name__}")
    if function not in REPLACEMENTS:
        return with_hooks(function._implementation(*arguments, **keys))
    replacement = REPLACEMENTS[function]
    try:
        inspect.signature(replacement).bind(*arguments, **keys)
    except TypeError as error:
        raise InputError(f"this call of np.{function.__name__} cannot be traced: {error}") from None
    return replacement(*arguments, **keys)
