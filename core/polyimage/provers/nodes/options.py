"""The tuning values of the boxes that are bounded by nodes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    promise: float = 0.6  # see `engine/schedule.py`
    loading_work: float = 1.0  # added to its prices, so that a small problem is done before


OPTIONS = Options()
