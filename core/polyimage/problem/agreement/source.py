"""What the self-check needs to know of a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

# From the variables, followed by the parameters.
Evaluation = Callable[[np.ndarray], Sequence[float]]


class SourceError(Exception):
    """The model cannot be evaluated at this point, so it is undefined there."""


class SourceOverflowError(SourceError):
    """The model left the range of floats, so its values here say nothing."""


@dataclass(frozen=True)
class Source:
    outputs: Evaluation  # of one step; an output that is not finite is undefined
    conditions: Evaluation | None = None  # 1 for each condition that holds, and else 0
    # For each condition that is an equality, the difference of its sides; NaN if it is not known.
    residuals: Evaluation | None = None
    # For each condition, the positions in `Problem.constraints` that together state it. The
    # remaining constraints are taken on trust, and give the bounds of the points tried.
    constraints_of_conditions: Sequence[Sequence[int]] = ()
