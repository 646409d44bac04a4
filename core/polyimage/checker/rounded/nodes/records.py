"""What the compiled code is asked, and what it answers. Each has a row for each box."""

from typing import NamedTuple

from polyimage.checker.rounded.arrays import Array, Indices


class Asked(NamedTuple):
    """The goal is normal · e, where e = (w - centre)/half."""

    box: Array  # (k, 2, columns), as `top`s: all of the tape's columns, or only the inputs
    centre: Array
    half: Array
    normal: Array
    target: Array  # a bound that is good enough
    is_inside: bool  # whether only the points that map into the cell count


class Answers(NamedTuple):
    top: Array  # the bound; -inf if no point counts
    box: Array  # as asked, but narrowed: it holds every point that counts and beats the target
    # The rest is advice.
    point: Array  # the columns at the linear program's optimum; NaN if none was solved
    scores: Array  # of the columns, for branching
    passes: Indices  # over the tape, and
    pivots: Indices  # of the simplex method: these two give the work
