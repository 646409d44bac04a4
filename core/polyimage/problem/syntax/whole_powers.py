"""Powers whose exponent varies, but takes only whole values, such as x^k for an integer k.

Their base may be negative or 0, which exp(k·log x) does not allow.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax import folding
from polyimage.problem.syntax.ranges import Range, range_of


@dataclass
class WholePowers:
    """Builds the powers of one problem, whose definitions it is told in order."""

    whole: set[str]  # the names that take only whole values
    ranges: dict[str, Range] = field(default_factory=dict)
    is_used: bool = False  # whether some power needed the form for any base

    def power(self, base: tree.Expression, exponent: tree.Expression) -> tree.Expression:
        is_variable = not isinstance(exponent, tree.Number)
        if is_variable and is_whole(exponent, self.whole) and range_of(base, self.ranges).low <= 0:
            self.is_used = True
            return folding.whole_power(base, exponent)
        return folding.power(base, exponent)

    def define(self, name: str, value: tree.Expression) -> None:
        if is_whole(value, self.whole):
            self.whole.add(name)


def is_whole(node: tree.Expression, names: Collection[str]) -> bool:
    """Whether its form shows that it takes only whole values, if these names do."""
    match node:
        case tree.Number(value):
            return value.denominator == 1
        case tree.Name(name):
            return name in names
        case tree.Sum(parts) | tree.Product(parts) | tree.Min(parts) | tree.Max(parts):
            return all(is_whole(part, names) for part in parts)
        case tree.Abs(argument):
            return is_whole(argument, names)
        case tree.Power(base, exponent):
            return exponent.denominator == 1 and exponent >= 0 and is_whole(base, names)
        case tree.Choice(_, then, otherwise):
            return is_whole(then, names) and is_whole(otherwise, names)
    return False
