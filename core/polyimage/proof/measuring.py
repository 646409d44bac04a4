"""A partition that only measures an enclosure by polynomials. It has no planes and no patches."""

from typing import Any

import numpy as np

from polyimage.checker.claim import Claim, Data, Ranges
from polyimage.checker.rounded.expansions import Expansions
from polyimage.checker.rounded.partition import children_of
from polyimage.proof.packing import pack

PRECISION = 0.005  # of the volume
MOST_CELLS = 4000
MOST_COEFFICIENTS = 1.5e6  # over all the cells, which caps the time at high degree
MOST_OUTPUTS = 4
MOST_LEVELS = 38


def unsplit(region: Ranges) -> dict[str, Any]:
    box = [list(map(str, ends)) for ends in region]
    return {"box": box, "splits": pack([0], "u1"), **dict.fromkeys(("outer", "inner", "attained"))}


def measuring_partition(claim: Claim, cells: Data, region: Ranges) -> dict[str, Any]:
    expansions, m = Expansions(claim, cells, region), claim.size
    largest = max((tensor.size for tensor in expansions.tensors), default=1)
    room = min(MOST_CELLS, MOST_COEFFICIENTS / largest) * (m <= MOST_OUTPUTS)
    centre, half, settled = np.zeros((1, m)), np.ones((1, m)), 0.0
    splits: list[Any] = []
    while len(centre):
        with np.errstate(all="ignore"):
            least, most = expansions.volumes(centre - half, centre + half)
        doubt, allowed = most - least, PRECISION * (settled + least.sum())
        is_split = (doubt > allowed / (4 * len(doubt))) & (doubt.sum() > allowed)
        room -= is_split.sum() * 2**m
        is_split &= room >= 0 and len(splits) < MOST_LEVELS
        settled += least[~is_split].sum()
        splits.append(is_split * (2 ** min(m, MOST_OUTPUTS) - 1))
        _, centre, half = children_of(centre, half, splits[-1])
    return unsplit(region) | {"splits": pack(np.concatenate(splits), "u1")}
