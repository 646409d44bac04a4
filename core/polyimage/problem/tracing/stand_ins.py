"""Stand-ins for real numbers, complex numbers and truth values. Plain numbers stay plain.

NumPy treats NaN as a value, and carries on. In a problem's text, an undefined part removes the
point from S. The two agree as long as NaN spreads to the output. For the operations that stop it,
such as comparisons, each `Real` knows its domain: the condition under which it is not NaN.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from fractions import Fraction
from hashlib import blake2b
from typing import Any, ClassVar, NamedTuple, NoReturn

import numpy as np

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing.intervals import Interval

CONVERTING = (
    "a traced value cannot become a float. Leave out float(), and make each array that is filled "
    "in within the function, as with np.zeros or np.array"
)
_decide: ContextVar[Callable[[Traced], bool]] = ContextVar("decide")


@contextmanager
def deciding(decide: Callable[[Traced], bool]) -> Iterator[None]:
    """Within this, `decide` answers each `if` on a traced value."""
    token = _decide.set(decide)
    try:
        yield
    finally:
        _decide.reset(token)


def key_of(value: object) -> bytes:
    """Two stand-ins have the same key if they are the same operation on the same operands."""
    if isinstance(value, Real | Condition):
        return value.key
    return str(value).removesuffix(".0").encode()


def _digest(name: str, *parts: object) -> bytes:
    return blake2b(b" ".join([name.encode(), *map(key_of, parts)]), digest_size=16).digest()


def _operator(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda *operands: ufunc(*operands)


def _reflected(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda right, left: ufunc(left, right)


class Handlers(NamedTuple):
    """What does the work. It is built on the classes below, so `recording` hands it in."""

    apply_ufunc: Callable[..., Any]
    apply_function: Callable[..., Any]
    cast: Callable[..., Any]


class Traced:
    """Each operator is NumPy's function of the same meaning, which NumPy hands back to a hook.

    The hooks pass the call on to `handlers`.
    """

    handlers: ClassVar[Handlers]

    __add__, __radd__ = _operator(np.add), _reflected(np.add)
    __sub__, __rsub__ = _operator(np.subtract), _reflected(np.subtract)
    __mul__, __rmul__ = _operator(np.multiply), _reflected(np.multiply)
    __truediv__, __rtruediv__ = _operator(np.divide), _reflected(np.divide)
    __floordiv__, __rfloordiv__ = _operator(np.floor_divide), _reflected(np.floor_divide)
    __mod__, __rmod__ = _operator(np.remainder), _reflected(np.remainder)
    __pow__, __rpow__ = _operator(np.power), _reflected(np.power)
    __and__, __rand__ = _operator(np.bitwise_and), _reflected(np.bitwise_and)
    __or__, __ror__ = _operator(np.bitwise_or), _reflected(np.bitwise_or)
    __xor__, __rxor__ = _operator(np.bitwise_xor), _reflected(np.bitwise_xor)
    __le__, __ge__ = _operator(np.less_equal), _operator(np.greater_equal)
    __lt__, __gt__ = _operator(np.less), _operator(np.greater)
    __eq__, __ne__ = _operator(np.equal), _operator(np.not_equal)
    __neg__, __pos__ = _operator(np.negative), _operator(np.positive)
    __abs__, __invert__ = _operator(np.absolute), _operator(np.invert)
    __hash__ = object.__hash__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keys: Any) -> Any:
        return Traced.handlers.apply_ufunc(ufunc, method, inputs, keys)

    def __array_function__(self, function: Any, types: Any, arguments: Any, keys: Any) -> Any:
        return Traced.handlers.apply_function(function, arguments, keys)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """Given a list or a plain array of objects, np.sin calls each element's `sin` method."""
        ufunc = vars(np).get(name)
        if not isinstance(ufunc, np.ufunc):
            raise AttributeError(f"a traced number has no attribute '{name}'")
        return lambda *others: ufunc(self, *others)

    def astype(self, dtype: Any) -> Any:
        return Traced.handlers.cast(self, dtype)

    def copy(self) -> Traced:
        return self

    item = copy

    def __deepcopy__(self, memory: object) -> Traced:
        return self

    def __format__(self, specification: str) -> str:
        """So that a line of logging does no harm."""
        return "<traced>"

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return np.clip(self, min, max)  # type: ignore[call-overload]

    def __bool__(self) -> bool:
        if (decide := _decide.get(None)) is None:
            raise InputError("a traced value is used in another thread, or after its tracing")
        return decide(self)

    def __float__(self) -> NoReturn:
        raise InputError(CONVERTING)

    __int__ = __index__ = __float__

    def __complex__(self) -> NoReturn:
        raise InputError(
            "a traced value cannot become one of Python's complex numbers. Write a + 1j*b for "
            "complex(a, b), and use NumPy's functions in place of cmath's"
        )


class Cases(NamedTuple):
    """The arguments of the np.where that made a value."""

    condition: Condition
    then: RealLike
    otherwise: RealLike


@dataclass(eq=False, repr=False)
class Real(Traced):
    operation: str  # an operator or a function of the text; with no operands, a name
    operands: tuple[RealLike, ...]
    range: Interval
    domain: Truth = True  # where NumPy's value is not NaN
    is_whole: bool = False
    is_constant: bool = False  # it depends on parameters alone
    has_plateaus: bool = False  # it may keep one value, such as 0, on a set with volume
    may_be_infinite: bool = False  # on a set with volume, as 1/k is for an integer k
    cases: Cases | None = None
    key: bytes = field(init=False)

    def __post_init__(self) -> None:
        self.key = _digest(self.operation, *self.operands)

    @property
    def real(self) -> Real:
        return self

    @property
    def imag(self) -> float:
        return np.float64(0)


@dataclass(eq=False, repr=False)
class Complex(Traced):
    """It stays complex if `imag` is 0, since that decides what sqrt, log and powers do."""

    real: RealLike
    imag: RealLike


@dataclass(eq=False, repr=False)
class Condition(Traced):
    size: int  # how many `if`s it takes to write a choice on it
    key: bytes = field(init=False)


@dataclass(eq=False, repr=False)
class Comparison(Condition):
    """`left sign right` where `guard` holds. Elsewhere a side is NaN, which makes it false."""

    sign: str
    left: RealLike
    right: RealLike
    guard: Truth = True
    stands_for: Condition | None = None  # the large condition that this one abbreviates

    def __post_init__(self) -> None:
        self.key = _digest(self.sign, self.left, self.right)


@dataclass(eq=False, repr=False)
class Conjunction(Condition):
    left: Condition
    right: Condition

    def __post_init__(self) -> None:
        self.key = _digest("and", self.left, self.right)


@dataclass(eq=False, repr=False)
class Negation(Condition):
    operand: Condition

    def __post_init__(self) -> None:
        self.key = _digest("not", self.operand)


RealLike = Real | int | float | Fraction
Number = RealLike | Complex
Truth = Condition | bool
Scalar = Number | Truth
