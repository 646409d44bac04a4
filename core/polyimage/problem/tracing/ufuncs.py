"""Calls of ufuncs on stand-ins. Each method and keyword is either honoured or refused."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing import elementwise
from polyimage.problem.tracing.arrays import (
    as_numbers,
    each,
    fillable,
    holds_traced,
    objects,
    with_hooks,
)
from polyimage.problem.tracing.kinds import Kind, as_truth, cast, kind_of, promote
from polyimage.problem.tracing.refusals import untraceable
from polyimage.problem.tracing.stand_ins import CONVERTING, Traced

_NOT_GIVEN = np._NoValue  # type: ignore[attr-defined]
_PRODUCTS = ("matmul", "vecdot", "matvec", "vecmat")
_LAYOUT_KEYWORDS = ("order", "subok", "casting")  # they change no value
_KEYWORDS = {
    "__call__": ("where",),
    "outer": (),
    "reduce": ("axis", "keepdims", "initial", "where"),
    "accumulate": ("axis",),
}


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: Sequence[Any], keys: dict[str, Any]) -> Any:
    name = ufunc.__name__
    is_scalar_call = all(isinstance(x, Traced | int | float | np.number) for x in inputs)
    if is_scalar_call and method == "__call__" and not keys:
        return elementwise.apply(ufunc, *inputs)
    if method != "at" and "out" not in keys and not holds_traced([*inputs, *keys.values()]):
        plain = {key: as_numbers(value) for key, value in keys.items()}
        return fillable(getattr(ufunc, method)(*as_numbers(tuple(inputs)), **plain))
    if method not in _KEYWORDS or ufunc.nout != 1:
        suffix = "" if method == "__call__" else f".{method}"
        raise untraceable(f"np.{name}{suffix}")

    (out,), dtype = keys.pop("out", (None,)), keys.pop("dtype", None)
    keys = {
        key: value
        for key, value in keys.items()
        if key not in _LAYOUT_KEYWORDS and value is not _NOT_GIVEN
    }
    for key in keys:
        if key not in (("axis",) if name in _PRODUCTS else _KEYWORDS[method]):
            raise InputError(f"the keyword '{key}' of np.{name} cannot be traced")
    arrays = [objects(value) for value in inputs]
    if dtype is not None:
        arrays = [_in_type(array, ufunc, dtype) for array in arrays]
    elif method in ("reduce", "accumulate") and ufunc in (np.add, np.multiply):
        # Sums and products count truth values, though + of two of them is 'or'.
        arrays = [objects(each(partial(promote, kind=Kind.REAL), arrays[0]))]

    operation = partial(elementwise.apply, ufunc)
    if name in _PRODUCTS:
        result = ufunc(*arrays, **keys)
    elif method == "reduce":
        result = _reduce(ufunc, arrays[0], **keys)
    elif method == "__call__":
        result = _call(operation, arrays, out, **keys)
    else:
        result = getattr(np.frompyfunc(operation, 2, 1), method)(*arrays, **keys)
    return with_hooks(result) if out is None else store(result, out)


def store(result: Any, out: np.ndarray) -> np.ndarray:
    """What `out=` does."""
    if out.dtype != object and holds_traced(result):
        raise InputError(CONVERTING)
    out[...] = objects(result)
    return out


def _in_type(array: np.ndarray, ufunc: np.ufunc, dtype: Any) -> np.ndarray:
    """`dtype` is the type of the result, and so of the operands only if the two are alike."""
    gives_truth = all(types[-1] in "?O" for types in ufunc.types)
    is_modulus = ufunc is np.absolute and np.dtype(dtype) == np.float64
    if gives_truth or is_modulus:
        return array
    return objects(each(partial(cast, dtype=dtype), array))


def _call(
    operation: Callable[..., Any], arrays: list[np.ndarray], out: Any, where: Any = True
) -> Any:
    if where is True:
        return each(operation, *arrays)
    if out is None:
        raise InputError("'where' needs 'out', or else NumPy leaves the other elements unset")

    def masked(mask: Any, old: Any, *operands: Any) -> Any:
        if as_truth(mask) is False:
            return old
        return elementwise.where(mask, operation(*operands), old)

    return each(masked, where, out, *arrays)


def _reduce(
    ufunc: np.ufunc,
    array: np.ndarray,
    axis: Any = 0,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> np.ndarray:
    every_axis = axis is None or array.ndim == 0
    axes = normalize_axis_tuple(range(array.ndim) if every_axis else axis, array.ndim)
    kept = [i for i in range(array.ndim) if i not in axes]
    order = [*kept, *sorted(axes)]
    values = array.transpose(order)
    masks = np.broadcast_to(objects(where), array.shape).transpose(order)

    if initial is None:
        initial = ufunc.identity
    if initial is None and where is not True:
        raise InputError(f"np.{ufunc.__name__} needs 'initial' beside 'where'")
    if initial is not None and array.size and kind_of(array.flat[0]) is Kind.BOOLEAN:
        initial = as_truth(initial)
    result = np.ndarray(values.shape[: len(kept)], dtype=object)
    for index in np.ndindex(result.shape):
        total = initial
        for value, mask in zip(values[*index, ...].flat, masks[*index, ...].flat, strict=True):
            if total is None:
                total = value
            elif as_truth(mask) is not False:
                total = elementwise.where(mask, elementwise.apply(ufunc, total, value), total)
        if total is None:
            raise InputError(f"np.{ufunc.__name__} of no elements has no value")
        result[index] = total
    return np.expand_dims(result, axes) if keepdims else result
