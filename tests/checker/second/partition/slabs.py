"""The part of the cube [−1, 1]^m with low ≤ normal·e ≤ high, in exact arithmetic."""

from itertools import product
from math import factorial, inf, prod

from sympy import QQ

from checker.second.reading import exact


class Slab:
    def __init__(self, normal, low, high):
        """The ends are rationals or doubles, and may be infinite."""
        self.normal = normal
        self.reach = sum(map(abs, normal), QQ(0))
        self.low, self.high = self.finite(low), self.finite(high)

    def finite(self, end):
        if not isinstance(end, float):
            return end
        return exact(end) if abs(end) < inf else (self.reach + 1) * (1 if end > 0 else -1)

    def is_empty(self):
        return max(self.low, -self.reach) > min(self.high, self.reach)

    def share(self):
        """Of the cube's volume."""
        if self.is_empty() or not self.reach:
            return QQ(not self.is_empty())
        return self.share_below(self.high) - self.share_below(self.low)

    def share_below(self, level):
        """By inclusion and exclusion of the simplices at the corners."""
        sizes, total = [abs(a) for a in self.normal if a], QQ(0)
        for signs in product((1, -1), repeat=len(sizes)):
            depth = level + sum(sign * a for sign, a in zip(signs, sizes, strict=True))
            total += prod(signs) * max(depth, 0) ** len(sizes)
        return total / (factorial(len(sizes)) * prod(2 * a for a in sizes))

    def highest(self, direction):
        """The maximum of direction·e. Its dual has one unknown, and is least at a kink."""
        pairs = list(zip(direction, self.normal, strict=True))
        return min(
            sum(abs(c - k * a) for c, a in pairs) + k * (self.high if k > 0 else self.low)
            for k in [QQ(0), *(c / a for c, a in pairs if a)]
        )
