"""The tuning values of the boxes that are bounded by nodes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    promise: float = 1.0  # see `engine/schedule.py`
    loading_work: float = 1.0  # added to its first price, so that a small problem is done before
    smaller_region: float = 0.5  # of the enclosure: with a B this small, the boxes start again


OPTIONS = Options()
