"""The tuning values of the patches. Lengths are in a cell's units, in which it is [-1, 1]^m."""

from dataclasses import dataclass
from typing import NamedTuple


class Attempt(NamedTuple):
    start: int | None  # which of a cell's two starting points; None to repair the last attempt
    pieces: int  # along each side of the patch, for the checker to bound it on


REPAIR = Attempt(None, 2)


@dataclass(frozen=True)
class Options:
    promise: float = 0.3  # see `engine/schedule.py`

    # Leaves that have had no patch sought come before any split, if they are this share of those
    # that the question names. One such step takes at most so much work.
    worth_refilling: float = 0.2
    refilling_work: float = 4.0

    safety: float = 1.3  # each repair goes this many times as far as seems needed
    steepest: float = 4.0  # the largest entry of a fitted normal, against that on its axis

    attempts: tuple[Attempt, ...] = (
        Attempt(0, 2),
        REPAIR,
        REPAIR,
        Attempt(1, 2),
        REPAIR,
        Attempt(None, 4),
    )
    worth_trying: float = 0.25  # of what a batch leaves undecided: the least for a further attempt
    few_short: int = 200  # cells times inputs: splitting so few is cheaper than a fresh start


OPTIONS = Options()
