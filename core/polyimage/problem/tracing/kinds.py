"""The three kinds of scalar, and NumPy's conversions between them."""

import numbers
from enum import IntEnum
from fractions import Fraction
from typing import Any

import numpy as np

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing import conditions
from polyimage.problem.tracing.nodes import equals, is_whole
from polyimage.problem.tracing.stand_ins import (
    Complex,
    Condition,
    Real,
    RealLike,
    Scalar,
    Traced,
    Truth,
)


class Kind(IntEnum):
    """Mixed operands are promoted to the largest kind among them."""

    BOOLEAN = 0
    REAL = 1
    COMPLEX = 2


def kind_of(value: object) -> Kind:
    if isinstance(value, Condition | bool | np.bool_):
        return Kind.BOOLEAN
    if isinstance(value, Complex | complex | np.complexfloating):
        return Kind.COMPLEX
    return Kind.REAL


def as_scalar(value: object) -> Scalar:
    """A stand-in as it is, and any other number as Python's own, or as a `Complex`."""
    if isinstance(value, Real | Complex | Condition | Fraction):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return as_scalar(value[()])
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, numbers.Complex):
        return Complex(float(value.real), float(value.imag))
    raise InputError(f"cannot compute with a value of type {type(value).__name__}")


def as_truth(value: object) -> Truth:
    """Any number but 0 is true, and so is NaN."""
    scalar = as_scalar(value)
    if isinstance(scalar, Condition | bool):
        return scalar
    if isinstance(scalar, Complex):
        return conditions.either(as_truth(scalar.real), as_truth(scalar.imag))
    return conditions.negate(conditions.compare("==", scalar, 0))


def as_real(value: object, use: str) -> RealLike:
    scalar = as_scalar(value)
    if isinstance(scalar, Condition | bool):
        return conditions.choose(scalar, 1, 0)
    if not isinstance(scalar, Complex):
        return scalar
    if not equals(scalar.imag, 0):
        raise InputError(f"{use} needs a real value: take .real, .imag or abs of a complex one")
    return scalar.real


def as_complex(value: object) -> Complex:
    scalar = as_scalar(value)
    return scalar if isinstance(scalar, Complex) else Complex(as_real(scalar, "a number"), 0)


def as_numpy(value: Any) -> Any:
    """A result that came out constant gets NumPy's type, as Python's ~ and + of bools differ."""
    if isinstance(value, Complex):
        return Complex(as_numpy(value.real), as_numpy(value.imag))
    if isinstance(value, bool):
        return np.bool_(value)
    return np.float64(value) if isinstance(value, int | float) else value


def promote(value: Any, kind: Kind) -> Any:
    """A value of that kind or a larger one is returned as it is."""
    if kind_of(value) >= kind or not isinstance(value, Traced | numbers.Number | np.bool_):
        return value
    real = as_real(value, "a number")
    if kind is Kind.REAL:
        return real
    return Complex(real, 0) if isinstance(real, Real) else complex(real)


def cast(value: Any, dtype: Any) -> Any:
    """What `astype` does. A type that would round the value is refused."""
    target = np.dtype(dtype)
    if target == np.object_:
        return value
    if target == np.bool_:
        return as_truth(value)
    if target == np.complex128:
        return promote(value, Kind.COMPLEX)
    real = as_complex(value).real
    if target == np.float64 or (target == np.int64 and is_whole(real)):
        return real
    raise InputError(f"a conversion to {target} rounds, which cannot be traced")
