"""Arrays of stand-ins.

They are arrays of objects that act as arrays of floats, complex numbers or truth values do. So all
elements of one array have the same kind.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing.kinds import Kind, as_complex, as_numpy, cast, kind_of, promote
from polyimage.problem.tracing.stand_ins import Traced

INDEXING = "an index cannot depend on the variables. Use np.where or np.select"


class TracedArray(np.ndarray):
    __array_ufunc__ = Traced.__array_ufunc__  # type: ignore[assignment]
    __array_function__ = Traced.__array_function__  # type: ignore[assignment]

    # An array of objects would give itself as its real part, and zeros as its imaginary one.
    real = property(lambda self: real_part(self))
    imag = property(lambda self: imaginary_part(self))

    def conjugate(self) -> Any:
        return np.conjugate(self)

    conj = conjugate

    def astype(self, dtype: Any, *, copy: bool = True) -> Any:  # type: ignore[override]
        if not holds_traced(self):
            return fillable(as_numbers(self).astype(dtype))
        return each(lambda element: cast(element, dtype), self)

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(_decided(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        if _is_mask(index) and np.shape(index) == self.shape and not np.ndim(value):
            index, value = ..., np.where(index, value, self)  # which needs no paths
        index = _decided(index)
        # What is stored takes the array's kind, as True becomes 1.0 in an array of floats.
        kind = kind_of(self.flat[0]) if self.size else Kind.BOOLEAN
        super().__setitem__(index, each(lambda element: promote(element, kind), value))


def _is_mask(index: Any) -> bool:
    is_of_objects = isinstance(index, np.ndarray) and index.dtype == object
    return is_of_objects and all(kind_of(each) is Kind.BOOLEAN for each in index.flat)


def _decided(index: Any) -> Any:
    """A mask picks other elements on each path."""
    if isinstance(index, tuple):
        return tuple(map(_decided, index))
    if _is_mask(index):
        return np.reshape(list(map(bool, index.flat)), index.shape)
    if holds_traced(index):
        raise InputError(INDEXING)
    return index


def fillable(value: Any) -> Any:
    """An array of floats or complex numbers becomes one that can take stand-ins too."""
    if isinstance(value, np.ndarray) and value.ndim and value.dtype in (np.float64, np.complex128):
        return np.frompyfunc(value.dtype.type, 1, 1)(value.view(np.ndarray)).view(TracedArray)
    return type(value)(map(fillable, value)) if type(value) in (list, tuple) else value


def as_numbers(value: Any) -> Any:
    """NumPy's own arrays, in place of those of objects. None of them may hold a stand-in."""
    if isinstance(value, TracedArray):
        kind = max(map(kind_of, value.flat), default=Kind.REAL)
        return value.view(np.ndarray).astype((bool, float, complex)[kind])
    return type(value)(map(as_numbers, value)) if type(value) in (list, tuple) else value


def holds_traced(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(isinstance(x, Traced) for x in value.flat)
    if isinstance(value, list | tuple):
        return any(map(holds_traced, value))
    return isinstance(value, Traced)


def objects(value: Any) -> np.ndarray:
    """A plain array of objects of one kind. It has no hooks, so NumPy does not hand it back."""
    # Unlike np.asarray, np.require is not replaced during tracing.
    array = np.require(value, dtype=object).view(np.ndarray)
    kinds = set(map(kind_of, array.flat))
    if len(kinds) <= 1:
        return array
    return np.frompyfunc(lambda element: promote(element, max(kinds)), 1, 1)(array)


def with_hooks(value: Any) -> Any:
    """A result as the user's code should see it. It shares its memory, unless kinds were mixed."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return objects(value).view(TracedArray) if value.ndim else value[()]
    return type(value)(map(with_hooks, value)) if type(value) in (list, tuple) else value


def each(function: Callable[..., Any], *arguments: Any) -> Any:
    """Apply a function of scalars, with broadcasting."""
    ufunc = np.frompyfunc(lambda *scalars: as_numpy(function(*scalars)), len(arguments), 1)
    return with_hooks(ufunc(*map(objects, arguments)))


def is_complex(x: Any) -> bool:
    return any(kind_of(element) is Kind.COMPLEX for element in objects(x).flat)


def real_part(val: Any) -> Any:
    if is_complex(val):
        return each(lambda element: as_complex(element).real, val)
    return with_hooks(objects(val))


def imaginary_part(val: Any) -> Any:
    return each(lambda element: as_complex(element).imag, val)
