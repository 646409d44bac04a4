"""Where constraints of the text surely hold, and where they surely fail."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polyimage.problem.agreement.balls import Ball
from polyimage.problem.agreement.program import Constraint


class Truths(NamedTuple):
    """A flag for each point. Within rounding of a boundary, neither `holds` nor `fails` is set."""

    holds: np.ndarray
    fails: np.ndarray  # also where a side is undefined
    is_undefined: np.ndarray
    is_tie: np.ndarray  # the two sides are exactly equal


def truths_of(constraints: Sequence[Constraint], values: Sequence[Ball]) -> Truths:
    """Of all these constraints together."""
    holds = np.ones(len(values[0].centre), dtype=bool)
    fails, is_undefined, is_tie = ~holds, ~holds, ~holds
    for _, relation, position in constraints:
        value = values[position]
        if relation.is_equality:
            holds &= value.is_zero()
            fails |= value.is_positive() | value.is_negative()
        elif relation.is_strict:
            holds &= value.is_positive()
            fails |= value.is_negative() | value.is_zero()
        else:
            holds &= value.is_nonnegative()
            fails |= value.is_negative()
        is_undefined |= value.is_undefined()
        is_tie |= value.is_zero()
    return Truths(holds, fails | is_undefined, is_undefined, is_tie)
