"""The `math` module, `min` and `max`, on stand-ins. Each is called with Python's own function."""

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import numpy as np

from polyimage.problem.tracing import reals
from polyimage.problem.tracing.arrays import holds_traced
from polyimage.problem.tracing.conditions import compare
from polyimage.problem.tracing.kinds import as_numpy, as_real
from polyimage.problem.tracing.refusals import untraceable

_SAME_NAME = (
    "sin cos tan sinh cosh tanh exp exp2 expm1 log2 log10 log1p sqrt cbrt fabs radians degrees "
    "isnan isfinite"
)
_MATH: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _SAME_NAME.split()},
    **{
        f"a{name}": getattr(np, f"arc{name}")
        for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2"]
    },
    "pow": np.power,
    "log": lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    "hypot": lambda *sides: np.sqrt(sum(side**2 for side in sides)),
    "dist": lambda p, q: np.sqrt(sum((a - b) ** 2 for a, b in zip(p, q, strict=True))),
    "fsum": sum,
    "isclose": lambda a, b, *, rel_tol=1e-9, abs_tol=0.0: (
        abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)
    ),
}
_REFUSED = "floor ceil trunc fmod remainder modf copysign erf erfc gamma lgamma isinf"
MATH_NAMES = (*_MATH, *_REFUSED.split())


def call_math(original: Any, *arguments: Any, **keys: Any) -> Any:
    if original is _FSUM and arguments:
        arguments = (list(arguments[0]), *arguments[1:])
    if not holds_traced(arguments):
        return original(*arguments, **keys)
    if original.__name__ not in _MATH:
        raise untraceable(f"math.{original.__name__}")
    return _MATH[original.__name__](*arguments, **keys)


def call_extremum(original: Any, *arguments: Any, **keys: Any) -> Any:
    """It makes no paths. With a key or with tuples, Python's own function does."""
    if len(arguments) == 1 and isinstance(arguments[0], Iterable):
        arguments = (list(arguments[0]),)
    values = arguments[0] if len(arguments) == 1 else arguments
    if keys.get("key") or not holds_traced(values) or any(map(np.ndim, values)):
        return original(*arguments, **keys)
    sign = ">" if original.__name__ == "max" else "<"

    def better(best: Any, value: Any) -> Any:
        # As in Python, NaN wins only if it comes first.
        return reals.chosen(compare(sign, value, best), value, best)

    return as_numpy(reduce(better, (as_real(value, original.__name__) for value in values)))


_FSUM = math.fsum
