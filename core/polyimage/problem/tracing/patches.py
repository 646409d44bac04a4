"""Temporary replacements for those functions that ask no hook."""

import builtins
import math
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial, wraps
from typing import Any

import numpy as np

from polyimage.problem.tracing.arrays import each, fillable, holds_traced, with_hooks
from polyimage.problem.tracing.equalities import watched
from polyimage.problem.tracing.functions import REPLACEMENTS
from polyimage.problem.tracing.kinds import cast
from polyimage.problem.tracing.locations import is_in_a_library, namespaces_of
from polyimage.problem.tracing.python_functions import MATH_NAMES, call_extremum, call_math

Wrapper = Callable[..., Any]  # called with the original function, and then its arguments
Namespace = dict[str, Any]

_CONVERTERS = ("array", "asarray", "asanyarray", "ascontiguousarray")
_ALLOCATORS = ("zeros", "ones", "empty", "full", "eye", "identity")
_COPIERS = (
    "zeros_like",
    "ones_like",
    "empty_like",
    "full_like",
    "copy",
    "diag",
    "tile",
    "linspace",
)
_PART_TAKERS = ("real", "imag", "angle")
_ONE_AT_A_TIME = threading.RLock()


def keeping_hooks(function: object, *, may_fill: bool) -> AbstractContextManager[None]:
    """A plain array of objects would misread .imag, and branch in np.maximum.

    With `may_fill`, the arrays of floats that the user's code makes can take stand-ins.
    """
    makers = dict.fromkeys(_CONVERTERS, _convert) | dict.fromkeys(_ALLOCATORS, _allocate)
    if may_fill:
        makers |= dict.fromkeys(_COPIERS, _allocate)
        makers = {name: partial(_to_be_filled, maker) for name, maker in makers.items()}
    return _replaced(
        _of(np, makers | dict.fromkeys(_PART_TAKERS, _take_part))
        | _of(math, dict.fromkeys(MATH_NAMES, call_math))
        | _of(builtins, dict.fromkeys(("min", "max"), call_extremum)),
        namespaces_of(function),
    )


def floats_for_objects() -> AbstractContextManager[None]:
    """Code written for tracing asks for dtype=object, on which np.sin of floats would fail."""
    return _replaced(_of(np, dict.fromkeys(_CONVERTERS + _ALLOCATORS, _make_numbers)), [])


def watching_equalities() -> AbstractContextManager[None]:
    """Without this, np.array([x[0], x[1]]) would be a plain array, whose == goes unseen."""
    return _replaced(_of(np, dict.fromkeys(_CONVERTERS, _make_watched)), [])


def _of(module: Any, wrappers: Mapping[str, Wrapper]) -> dict[tuple[Any, str], Wrapper]:
    return {(module, name): wrapper for name, wrapper in wrappers.items()}


def _make_watched(original: Any, *arguments: Any, **keys: Any) -> Any:
    return watched(original(*arguments, **keys))


def _convert(original: Any, value: Any, /, dtype: Any = None, *arguments: Any, **keys: Any) -> Any:
    if dtype is None or not holds_traced(value):
        array = original(value, dtype, *arguments, **keys)
        return with_hooks(array) if array.ndim and holds_traced(array) else array
    array = with_hooks(original(value, object, *arguments, **keys))
    converted = each(partial(cast, dtype=dtype), array)
    # Where nothing changes, np.asarray must give the very same array.
    is_same = all(a is b for a, b in zip(np.ravel(array), np.ravel(converted), strict=True))
    return array if is_same else converted


def _allocate(original: Any, *arguments: Any, **keys: Any) -> Any:
    array = original(*arguments, **keys)
    return with_hooks(array) if getattr(array, "ndim", 0) else array


def _to_be_filled(maker: Wrapper, original: Any, *arguments: Any, **keys: Any) -> Any:
    array = maker(original, *arguments, **keys)
    caller = sys._getframe(2)  # above the replacement
    is_new = not any(array is argument for argument in arguments)
    return fillable(array) if is_new and not is_in_a_library(caller) else array


def _take_part(original: Any, value: Any, *arguments: Any, **keys: Any) -> Any:
    handler = REPLACEMENTS.get(original, original) if holds_traced(value) else original
    return handler(value, *arguments, **keys)


def _make_numbers(original: Any, *arguments: Any, **keys: Any) -> Any:
    array = original(*arguments, **keys)
    if array.dtype != object:
        return array
    return array.astype(complex if any(map(np.iscomplexobj, array.flat)) else float)


@contextmanager
def _replaced(
    wrappers: Mapping[tuple[Any, str], Wrapper], users: list[Namespace]
) -> Iterator[None]:
    """In their modules, and in the `users`' namespaces, which may have imported them by name.

    Other threads get the original behaviour, and so does a reference that is kept afterwards.
    Python's builtins stay as they are: they are hidden only in those namespaces.
    """
    owner: int | None = threading.get_ident()

    def replacement(original: Any, wrapper: Wrapper) -> Callable[..., Any]:
        @wraps(original)
        def call(*arguments: Any, **keys: Any) -> Any:
            if threading.get_ident() != owner:
                return original(*arguments, **keys)
            return wrapper(original, *arguments, **keys)

        return call

    with _ONE_AT_A_TIME:
        changes: list[tuple[Namespace, str, Any]] = []
        by_original = {}
        for (module, name), wrapper in wrappers.items():
            original = getattr(module, name)
            by_original[id(original)] = call = replacement(original, wrapper)
            homes = (
                [own for own in users if name not in own] if module is builtins else [vars(module)]
            )
            changes += [(home, name, call) for home in homes]
        for own in users:
            imported = [(name, id(value)) for name, value in own.copy().items()]
            changes += [(own, name, by_original[i]) for name, i in imported if i in by_original]
        before = [home.get(name) for home, name, _ in changes]
        try:
            for home, name, call in changes:
                home[name] = call
            yield
        finally:
            owner = None
            for (home, name, call), original in zip(changes, before, strict=True):
                if home.get(name) is call:  # unless the user's code has set it since
                    home[name] = original
                    if original is None:
                        del home[name]
