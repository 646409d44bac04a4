"""Short decimals, which keep the exact arithmetic cheap and the bounds readable."""

import math

from flint import fmpq


def from_float(value: float) -> fmpq:
    return fmpq(*float(value).as_integer_ratio())


def log10(value: fmpq) -> float:
    """Of the size of a non-zero rational, which may lie outside the range of floats."""
    return math.log10(abs(int(value.p))) - math.log10(int(value.q))


def round_toward(side: int, value: fmpq, scale: fmpq, digits: int = 4) -> fmpq:
    """Up (side 1) or down (-1), by at most 10^-digits of `scale`."""
    if not scale:
        return value
    unit = fmpq(10) ** (math.floor(log10(scale)) - digits)
    return side * (side * value / unit).ceil() * unit


def nearest(value: fmpq | float, scale: fmpq | float, digits: int) -> fmpq:
    """The nearest multiple of a power of 10 that is at most 10^-digits of `scale`."""
    value, scale = (each if isinstance(each, fmpq) else from_float(each) for each in (value, scale))
    unit = fmpq(10) ** (math.floor(log10(scale)) - digits)
    return (value / unit + fmpq(1, 2)).floor() * unit
