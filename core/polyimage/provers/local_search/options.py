"""The tuning values of the local search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    promise: float = 0.4  # see `engine/schedule.py`
    price: float = 0.1  # the least work that a step is expected to take
    spacing: float = 0.25  # between attained points, as a share of the tolerance
    most_corners: int = 200  # toward which the front is pushed in one step


OPTIONS = Options()
