"""A partition that only measures an enclosure by polynomials. It has no planes and no patches."""

from typing import Any

import numpy as np

from polyimage.checker.claim import Ranges
from polyimage.checker.rounded.expansions import Expansions
from polyimage.checker.rounded.partition import children_of
from polyimage.proof.packing import pack
from polyimage.support.arrays import Indices

PRECISION = 0.005  # of the volume
MOST_CELLS = 4000
MOST_COEFFICIENTS = 1.5e6  # over all the cells, which caps the time at high degree
MOST_OUTPUTS = 4
MOST_LEVELS = 38


def measuring_splits(expansions: Expansions, size: int) -> Indices:
    """Each cell's mask, level by level. Those are split whose enclosed volume is most in doubt."""
    largest = max((tensor.size for tensor in expansions.tensors), default=1)
    room = min(MOST_CELLS, MOST_COEFFICIENTS / largest) if size <= MOST_OUTPUTS else 0
    centre, half, settled = np.zeros((1, size)), np.ones((1, size)), 0.0
    splits: list[Indices] = []
    while len(centre):
        with np.errstate(all="ignore"):
            least, most = expansions.volumes(centre - half, centre + half)
        doubt, allowed = most - least, PRECISION * (settled + least.sum())
        is_split = (doubt > allowed / (4 * len(doubt))) & (doubt.sum() > allowed)
        room -= is_split.sum() * 2**size
        is_split &= room >= 0 and len(splits) < MOST_LEVELS
        settled += least[~is_split].sum()
        splits.append(is_split * (2 ** min(size, MOST_OUTPUTS) - 1))
        _, centre, half = children_of(centre, half, splits[-1])
    return np.concatenate(splits)


def only_measuring(region: Ranges, splits: Indices) -> dict[str, Any]:
    """As a result stores it."""
    box = [list(map(str, ends)) for ends in region]
    return {
        "box": box,
        "splits": pack(splits, "u1"),
        "outer": None,
        "inner": None,
        "attained": None,
    }
