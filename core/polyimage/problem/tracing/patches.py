"""Temporary replacements for those of NumPy's functions that ask no hook."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import wraps
from typing import Any

import numpy as np

from polyimage.problem.tracing.arrays import holds_traced, with_hooks
from polyimage.problem.tracing.equalities import watched
from polyimage.problem.tracing.functions import REPLACEMENTS

Wrapper = Callable[..., Any]  # called with NumPy's function, and then its arguments

_CONVERTERS = ("array", "asarray", "asanyarray", "ascontiguousarray")
_ALLOCATORS = ("zeros", "ones", "empty", "full", "eye", "identity")
_PART_TAKERS = ("real", "imag", "angle")
_ONE_AT_A_TIME = threading.RLock()


def keeping_hooks() -> AbstractContextManager[None]:
    """A plain array of objects would misread .imag, and branch in np.maximum."""
    return _replaced(
        dict.fromkeys(_CONVERTERS, _convert)
        | dict.fromkeys(_ALLOCATORS, _allocate)
        | dict.fromkeys(_PART_TAKERS, _take_part)
    )


def floats_for_objects() -> AbstractContextManager[None]:
    """Code written for tracing asks for dtype=object, on which np.sin of floats would fail."""
    return _replaced(dict.fromkeys(_CONVERTERS + _ALLOCATORS, _make_numbers))


def watching_equalities() -> AbstractContextManager[None]:
    """Without this, np.array([x[0], x[1]]) would be a plain array, whose == goes unseen."""
    return _replaced(dict.fromkeys(_CONVERTERS, _make_watched))


def _make_watched(original: Any, *arguments: Any, **keys: Any) -> Any:
    return watched(original(*arguments, **keys))


def _convert(original: Any, *arguments: Any, **keys: Any) -> Any:
    array = original(*arguments, **keys)
    return with_hooks(array) if array.ndim and holds_traced(array) else array


def _allocate(original: Any, *arguments: Any, **keys: Any) -> Any:
    array = original(*arguments, **keys)
    return with_hooks(array) if array.ndim else array


def _take_part(original: Any, value: Any, *arguments: Any, **keys: Any) -> Any:
    handler = REPLACEMENTS.get(original, original) if holds_traced(value) else original
    return handler(value, *arguments, **keys)


def _make_numbers(original: Any, *arguments: Any, **keys: Any) -> Any:
    array = original(*arguments, **keys)
    if array.dtype != object:
        return array
    return array.astype(complex if any(map(np.iscomplexobj, array.flat)) else float)


@contextmanager
def _replaced(wrappers: Mapping[str, Wrapper]) -> Iterator[None]:
    """Other threads get NumPy's own behaviour, and so does a reference that is kept afterwards."""
    owner: int | None = threading.get_ident()

    def replacement(original: Any, wrapper: Wrapper) -> Callable[..., Any]:
        @wraps(original)
        def call(*arguments: Any, **keys: Any) -> Any:
            if threading.get_ident() != owner:
                return original(*arguments, **keys)
            return wrapper(original, *arguments, **keys)

        return call

    with _ONE_AT_A_TIME:
        originals = {name: getattr(np, name) for name in wrappers}
        try:
            for name, wrapper in wrappers.items():
                setattr(np, name, replacement(originals[name], wrapper))
            yield
        finally:
            owner = None
            for name, original in originals.items():
                setattr(np, name, original)
