"""Stand-ins for real numbers, complex numbers and comparisons. Plain numbers stay plain."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NoReturn

import numpy as np

from polyimage.problem.syntax.faults import InputError

BRANCHING = (
    "the code branches on a traced value, which has no one answer. In place of if, and, or, max or "
    "min, use np.where(a <= b, p, q), &, np.maximum or np.minimum"
)
CONVERTING = (
    "a traced value cannot become a float. Use NumPy's functions in place of math's, and build "
    "arrays with np.array([...]) or dtype=object in place of filling in np.zeros or np.eye"
)


class Traced:
    """NumPy hands its functions to `on_ufunc` and `on_function`, which `dispatch` sets."""

    on_ufunc: Callable[..., Any]
    on_function: Callable[..., Any]

    def __array_ufunc__(self, *arguments: Any, **keys: Any) -> Any:
        return Traced.on_ufunc(*arguments, **keys)

    def __array_function__(self, *arguments: Any) -> Any:
        return Traced.on_function(*arguments)

    def __bool__(self) -> NoReturn:
        raise InputError(BRANCHING)

    def __float__(self) -> NoReturn:
        raise InputError(CONVERTING)

    __int__ = __index__ = __complex__ = __float__


def _operator(ufunc: np.ufunc, is_swapped: bool = False) -> Callable[[Any, Any], Any]:
    return lambda a, b: ufunc(b, a) if is_swapped else ufunc(a, b)


class Value(Traced):
    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)
    __le__, __ge__ = _operator(np.less_equal), _operator(np.greater_equal)
    __lt__, __gt__ = _operator(np.less), _operator(np.greater)
    __eq__, __ne__ = _operator(np.equal), _operator(np.not_equal)
    __hash__ = object.__hash__

    def __neg__(self) -> Any:
        return multiply(-1, self)

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return absolute(self)

    def conjugate(self) -> Any:
        return joined(parts(self)[0], multiply(-1, parts(self)[1]))

    conj = conjugate


class Real(Value):
    """`form` is a name, or a pattern with a place for each operand."""

    imag = 0

    def __init__(self, form: str, *operands: Any) -> None:
        self.form, self.operands = form, operands

    @property
    def real(self) -> Real:
        return self


class Complex(Value):
    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real, imag


class Condition(Traced):
    """A comparison of two values, or with the sign & or |, two conditions."""

    def __init__(self, sign: str, left: Any, right: Any) -> None:
        self.sign, self.left, self.right = sign, left, right

    __and__ = __rand__ = _operator(np.logical_and)
    __or__ = __ror__ = _operator(np.logical_or)
    __mul__ = __rmul__ = _operator(np.multiply)

    def __invert__(self) -> Condition:
        opposite = {"<=": ">", ">": "<=", "<": ">=", ">=": "<", "&": "|", "|": "&"}
        if self.sign not in opposite:
            raise InputError("S must be closed, so compare with <=, >= or ==")
        if self.sign in "&|":
            return Condition(
                opposite[self.sign], np.logical_not(self.left), np.logical_not(self.right)
            )
        return Condition(opposite[self.sign], self.left, self.right)


def parts(value: Any) -> tuple[Any, Any]:
    value = where(value, 1, 0) if isinstance(value, Condition | bool | np.bool_) else value
    if not isinstance(value, Value | numbers.Number):
        raise InputError(f"cannot compute with a value of type {type(value).__name__}")
    return value.real, value.imag  # type: ignore[union-attr]


def joined(real: Any, imag: Any) -> Any:
    return real if _is(imag, 0) else Complex(real, imag)


def real_of(value: Any, use: str) -> Any:
    real, imag = parts(value)
    if not _is(imag, 0):
        raise InputError(f"{use} needs a real value: take .real, .imag or abs of a complex one")
    return real


def _is(value: Any, number: int) -> bool:
    return not isinstance(value, Traced) and bool(value == number)


def _real(form: str, plain: Callable[..., Any], *operands: Any) -> Any:
    return (
        Real(form, *operands) if any(isinstance(x, Traced) for x in operands) else plain(*operands)
    )


def _plus(a: Any, b: Any) -> Any:
    return b if _is(a, 0) else a if _is(b, 0) else _real("({} + {})", operator.add, a, b)


def _times(a: Any, b: Any) -> Any:
    if _is(a, 0) or _is(b, 0):
        return 0
    return b if _is(a, 1) else a if _is(b, 1) else _real("({}*{})", operator.mul, a, b)


def add(a: Any, b: Any) -> Any:
    return joined(*map(_plus, parts(a), parts(b)))


def subtract(a: Any, b: Any) -> Any:
    return add(a, multiply(-1, b))


def multiply(x: Any, y: Any) -> Any:
    (a, b), (c, d) = parts(x), parts(y)
    return joined(_plus(_times(a, c), _times(-1, _times(b, d))), _plus(_times(a, d), _times(b, c)))


def divide(x: Any, y: Any) -> Any:
    c, d = parts(y)
    if not _is(d, 0):
        x, c = multiply(x, joined(c, _times(-1, d))), add(power(c, 2), power(d, 2))
    return joined(
        *(
            part if _is(part, 0) and n else _real("({}/{})", operator.truediv, part, c)
            for n, part in enumerate(parts(x))
        )
    )


def power(base: Any, exponent: Any) -> Any:
    if _is(parts(base)[1], 0) and _is(parts(exponent)[1], 0):
        base, exponent = parts(base)[0], parts(exponent)[0]
        if _is(base, np.e):  # type: ignore[arg-type]
            return call("exp", exponent)
        # A double such as 1/3 stands for the simple fraction that it was typed as.
        simple = next(
            (
                q
                for q in range(1, 13)
                if not isinstance(exponent, Traced) and round(exponent * q) / q == exponent
            ),
            1,
        )
        exponent = exponent if simple == 1 else Real(f"({round(exponent * simple)}/{simple})")
        return _real("({}^{})", operator.pow, base, exponent)
    if isinstance(exponent, Traced) or exponent != int(exponent.real):
        return exp(multiply(exponent, log(base)))
    product = reduce(multiply, [base] * abs(int(exponent.real)), 1)
    return product if exponent.real >= 0 else divide(1, product)


def call(function: str, *arguments: Any) -> Any:
    plain = {"max": max, "min": min}.get(function) or getattr(np, function)
    form = f"{function}({', '.join(['{}'] * len(arguments))})"
    return _real(form, plain, *(real_of(x, function) for x in arguments))


def absolute(value: Any) -> Any:
    a, b = parts(value)
    return call("abs", a) if _is(b, 0) else call("sqrt", add(power(a, 2), power(b, 2)))


def angle(value: Any) -> Any:
    return call("atan2", *parts(value)[::-1])


def exp(value: Any) -> Any:
    a, b = parts(value)
    return (
        call("exp", a)
        if _is(b, 0)
        else multiply(call("exp", a), joined(call("cos", b), call("sin", b)))
    )


def log(value: Any) -> Any:
    a, b = parts(value)
    return call("log", a) if _is(b, 0) else joined(call("log", absolute(value)), angle(value))


def compare(sign: str, a: Any, b: Any) -> Any:
    if sign == "==" and not (_is(parts(a)[1], 0) and _is(parts(b)[1], 0)):
        return Condition("&", *map(compare, ("==", "=="), parts(a), parts(b)))
    a, b = real_of(a, sign), real_of(b, sign)
    if isinstance(a, Traced) or isinstance(b, Traced):
        return Condition(sign, a, b)
    return {"<=": a <= b, ">=": a >= b, "<": a < b, ">": a > b, "==": a == b}[sign]


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    if not isinstance(condition, Condition):
        return then if condition else otherwise
    if condition.sign == "&":
        return where(condition.left, where(condition.right, then, otherwise), otherwise)
    if condition.sign == "|":
        return where(condition.left, then, where(condition.right, then, otherwise))
    if condition.sign == "==":
        raise InputError("np.where takes an inequality, such as a <= b")
    form = f"if({{}} {condition.sign} {{}}, {{}}, {{}})"
    sides = zip(parts(then), parts(otherwise), strict=True)
    return joined(
        *(
            0 if _is(a, 0) and _is(b, 0) else Real(form, condition.left, condition.right, a, b)
            for a, b in sides
        )
    )
