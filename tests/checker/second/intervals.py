"""Intervals whose ends Arb rounds outwards. Unlike a ball, one may be infinite on one side."""

from typing import NamedTuple

from flint import arb, fmpq

INFINITY = arb("inf")


def ball(number):
    """Of a rational or a double."""
    if isinstance(number, float):
        return arb(number)
    return arb(fmpq(int(number.numerator), int(number.denominator)))


def series(function, x):
    """A call of a ball or of a power series."""
    if function == "sinh":
        return (x.exp() - (-x).exp()) / 2
    if function == "tanh":
        return 1 - 2 / ((2 * x).exp() + 1)
    return getattr(x, function)()


class Interval(NamedTuple):
    low: arb
    high: arb

    @staticmethod
    def around(*balls):
        if not all(b.is_finite() or b == INFINITY or b == -INFINITY for b in balls):
            return EVERYTHING
        return Interval(min(b.lower() for b in balls), max(b.upper() for b in balls))

    def __add__(self, other):
        return Interval.around(self.low + other.low, self.high + other.high)

    def __mul__(self, other):
        return Interval.around(*(arb(0) if 0 in (a, b) else a * b for a in self for b in other))

    def __and__(self, other):
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def is_finite(self):
        return self.low.is_finite() and self.high.is_finite()

    def power(self, exponent):
        """For a positive exponent. An even root is taken where it is defined."""
        p, q = int(exponent.numerator), int(exponent.denominator)

        def at(x):
            size = abs(x).root(q) ** p if x.is_finite() and x != 0 else abs(x)
            return -size if x < 0 and p % 2 else size

        ends = [max(end, arb(0)) for end in self] if q % 2 == 0 else list(self)
        return Interval.around(*map(at, ends + [arb(0)] * (self.low < 0 < self.high)))

    def inverse(self):
        if self.low < 0 < self.high or self.low == self.high == 0:
            return EVERYTHING
        pole = INFINITY if self.high > 0 else -INFINITY
        return Interval.around(*(pole if x == 0 else 1 / x for x in self))

    def call(self, function):
        if function in ("sin", "cos"):
            whole = Interval.around(series(function, self.low.union(self.high)))
            return whole & Interval(arb(-1), arb(1))
        limits = {"exp": (0, INFINITY), "atan": (-2, 2), "tanh": (-1, 1)}.get(function, EVERYTHING)
        ends = [series(function, x) if x.is_finite() else x for x in self]
        return Interval.around(
            *(y if y.is_finite() else arb(limit) for y, limit in zip(ends, limits, strict=True))
        )


EVERYTHING = Interval(-INFINITY, INFINITY)
