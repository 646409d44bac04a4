"""The range of a traced value over the bounds, by interval arithmetic.

A range only selects a simpler text for the same function, such as one with no test for NaN. No
proof rests on it, so the ends are not rounded outward.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Interval(NamedTuple):
    low: float
    high: float

    def holds_zero(self) -> bool:
        return self.low <= 0 <= self.high


EVERYTHING = Interval(-math.inf, math.inf)


def add(a: Interval, b: Interval) -> Interval:
    return _between(a.low + b.low, a.high + b.high)


def subtract(a: Interval, b: Interval) -> Interval:
    return _between(a.low - b.high, a.high - b.low)


def multiply(a: Interval, b: Interval) -> Interval:
    return _between(*(0.0 if p == 0 or q == 0 else p * q for p in a for q in b))


def reciprocal(a: Interval) -> Interval:
    if a.low >= 0 and a.high > 0:
        return Interval(1 / a.high, 1 / a.low if a.low else math.inf)
    return EVERYTHING if a.holds_zero() else Interval(1 / a.high, 1 / a.low)


def absolute(a: Interval) -> Interval:
    ends = abs(a.low), abs(a.high)
    return Interval(0.0 if a.holds_zero() else min(ends), max(ends))


def hull(a: Interval, b: Interval) -> Interval:
    return Interval(min(a.low, b.low), max(a.high, b.high))


def monotone(function: Callable[..., np.ndarray], a: Interval, domain: Interval) -> Interval:
    """The range of a function that is monotone on `domain`, and is undefined outside it."""
    with np.errstate(all="ignore"):
        return _between(*function(np.clip(a, domain.low, domain.high)).tolist())


def _between(*ends: float) -> Interval:
    return EVERYTHING if any(map(math.isnan, ends)) else Interval(min(ends), max(ends))
