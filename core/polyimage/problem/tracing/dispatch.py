"""Arrays of stand-ins, and what NumPy's functions do with them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, wraps
from typing import Any

import numpy as np

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing import scalars
from polyimage.problem.tracing.scalars import Condition, Traced, call, compare, multiply, parts

LARGEST_DETERMINANT = 7  # it is expanded by minors


def _logical(sign: str, a: Any, b: Any) -> Any:
    return Condition(sign, a, b)


UFUNCS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(scalars, name)
        for name in ("add", "subtract", "multiply", "divide", "power", "exp", "log", "absolute")
    },
    **{name: partial(call, name) for name in ("sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": partial(call, f"a{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{
        name: partial(call, kind) for kind in ("max", "min") for name in (f"{kind}imum", f"f{kind}")
    },
    **{
        name: partial(compare, sign)
        for name, sign in (
            ("less", "<"),
            ("less_equal", "<="),
            ("greater", ">"),
            ("greater_equal", ">="),
            ("equal", "=="),
        )
    },
    **{
        f"{kind}_{name}": partial(_logical, sign)
        for kind in ("logical", "bitwise")
        for name, sign in (("and", "&"), ("or", "|"))
    },
    **dict.fromkeys(("logical_not", "invert"), lambda x: ~x if isinstance(x, Condition) else not x),
    "float_power": scalars.power,
    "fabs": scalars.absolute,
    "negative": partial(multiply, -1),
    "positive": lambda x: x,
    "conjugate": lambda x: x.conjugate(),
    "square": lambda x: scalars.power(x, 2),
    "cbrt": lambda x: scalars.power(x, 1 / 3),
    "reciprocal": partial(scalars.divide, 1),
    "hypot": lambda a, b: scalars.absolute(scalars.Complex(a, b)),
    "sign": lambda x: scalars.where(
        compare(">", x, 0), 1, scalars.where(compare("<", x, 0), -1, 0)
    ),
    "expm1": lambda x: scalars.add(scalars.exp(x), -1),
    "log1p": lambda x: scalars.log(scalars.add(x, 1)),
    **{
        f"log{base}": lambda x, base=base: scalars.log(x) / scalars.Real(f"log({base})")
        for base in (2, 10)
    },
    **dict.fromkeys(("deg2rad", "radians"), partial(multiply, np.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), partial(multiply, 180 / np.pi)),
}


class TracedArray(np.ndarray):
    def __array_ufunc__(self, *arguments: Any, **keys: Any) -> Any:
        return _on_ufunc(*arguments, **keys)

    def __array_function__(self, *arguments: Any) -> Any:
        return _on_function(*arguments)

    # An array of objects would give itself as its real part, and zeros as its imaginary one.
    real = property(lambda self: _each(lambda x: parts(x)[0], self))
    imag = property(lambda self: _each(lambda x: parts(x)[1], self))

    def conj(self) -> Any:
        return np.conjugate(self)


def _plain(value: Any) -> Any:
    """Without the hooks, so that NumPy does not hand it back."""
    if isinstance(value, Traced):
        holder = np.empty((), dtype=object)
        holder[()] = value
        return holder
    if isinstance(value, list | tuple):
        return type(value)(each if isinstance(each, Traced) else _plain(each) for each in value)
    return value.view(np.ndarray) if isinstance(value, TracedArray) else value


def wrapped(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(TracedArray) if value.ndim else value[()]
    return type(value)(map(wrapped, value)) if type(value) in (list, tuple) else value


def _each(function: Callable[..., Any], *arguments: Any) -> Any:
    return wrapped(np.frompyfunc(function, len(arguments), 1)(*map(_plain, arguments)))


def _on_ufunc(ufunc: np.ufunc, method: str, *inputs: Any, **keys: Any) -> Any:
    out, name = keys.pop("out", None), ufunc.__name__
    if name in ("matmul", "vecdot"):
        result = ufunc(*(np.asarray(_plain(each), dtype=object) for each in inputs))
    elif name in UFUNCS:
        keys = {key: value for key, value in keys.items() if key in ("axis", "keepdims")}
        general = np.frompyfunc(UFUNCS[name], ufunc.nin, 1, identity=None)
        result = getattr(general, method)(
            *(np.asarray(_plain(each), dtype=object) for each in inputs), **keys
        )
    else:
        raise InputError(f"np.{name} cannot be traced: docs/python.md lists what can")
    if out is not None:
        _plain(out[0])[...] = result
        return out[0]
    return wrapped(result)


def _determinant(matrix: Any) -> Any:
    matrix = np.asarray(_plain(matrix), dtype=object)
    if matrix.ndim != 2 or not len(matrix) == len(matrix.T) <= LARGEST_DETERMINANT:
        raise InputError(
            f"np.linalg is traced for square matrices of up to {LARGEST_DETERMINANT} rows"
        )
    minors: dict[tuple[int, ...], Any] = {(): 1}

    def minor(columns: tuple[int, ...]) -> Any:
        if columns not in minors:
            row = matrix[len(matrix) - len(columns)]
            minors[columns] = sum(
                (-1) ** i * row[j] * minor(columns[:i] + columns[i + 1 :])
                for i, j in enumerate(columns)
            )
        return minors[columns]

    return minor(tuple(range(len(matrix))))


def _inverse(matrix: Any) -> Any:
    matrix, whole = np.asarray(_plain(matrix), dtype=object), _determinant(matrix)
    inverse = np.empty(matrix.shape, dtype=object)
    for i, j in np.ndindex(matrix.shape):
        inverse[j, i] = (
            (-1) ** (i + j) * _determinant(np.delete(np.delete(matrix, i, 0), j, 1)) / whole
        )
    return wrapped(inverse)


def _norm(x: Any, ord: Any = None, axis: Any = None) -> Any:
    x = wrapped(np.asarray(_plain(x), dtype=object))
    if ord is None or ord == "fro" or (ord == 2 and (np.ndim(x) == 1 or isinstance(axis, int))):
        return np.sqrt(np.sum(x.real**2 + x.imag**2, axis=axis))
    if ord in (1, np.inf) and (np.ndim(x) == 1 or isinstance(axis, int)):
        return (np.sum if ord == 1 else np.max)(abs(x), axis=axis)
    raise InputError("np.linalg.norm is traced for the 1, 2 and inf norms of vectors")


def _clip(x: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = (a_min if min is None else min), (a_max if max is None else max)
    x = x if low is None else np.maximum(x, low)
    return x if high is None else np.minimum(x, high)


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: partial(_each, scalars.where),
    np.real: partial(_each, lambda x: parts(x)[0]),
    np.imag: partial(_each, lambda x: parts(x)[1]),
    np.angle: lambda x, deg=False: _each(scalars.angle, x) * (180 / np.pi if deg else 1),
    np.clip: _clip,
    np.linalg.det: _determinant,
    np.linalg.inv: _inverse,
    np.linalg.solve: lambda matrix, right: _inverse(matrix) @ right,
    np.linalg.norm: _norm,
}


def _on_function(function: Any, kinds: Any, arguments: Any, keys: Any) -> Any:
    if function in FUNCTIONS:
        return FUNCTIONS[function](*arguments, **keys)
    return wrapped(function._implementation(*arguments, **keys))


Traced.on_ufunc, Traced.on_function = _on_ufunc, _on_function


@contextmanager
def tracing() -> Iterator[None]:
    """np.array asks no hook, and its plain array of objects would misread .imag or np.maximum."""

    def keeping_hooks(make: Any) -> Any:
        @wraps(make)
        def made(*arguments: Any, **keys: Any) -> Any:
            array = make(*arguments, **keys)
            is_ours = (
                array.dtype == object
                and array.ndim
                and any(isinstance(x, Traced) for x in array.flat)
            )
            return array.view(TracedArray) if is_ours else array

        return made

    original = np.array
    np.array = keeping_hooks(original)
    try:
        yield
    finally:
        np.array = original
