"""What the search for planes is asked."""

from dataclasses import dataclass

import numpy as np

from polyimage.support.arrays import Array
from polyimage.support.tables import Table


@dataclass
class Aims(Table):
    """What is asked for each cell. Side 0 bounds -normal · e, and side 1 normal · e."""

    centre: Array
    half: Array
    normal: Array
    attained: Array  # (k, 2); infinite for a side that is not wanted
    slack: Array  # by how much a bound may exceed that
    best: Array  # (k, 2, n): a point that attains it

    @staticmethod
    def ahead(half: Array, normal: Array, attained: Array, slack: Array, best: Array) -> "Aims":
        """For side 1 alone, of cells around 0."""
        both = np.column_stack([np.full(len(half), np.inf), attained])
        return Aims(0 * half, half, normal, both, slack, np.stack([best, best], axis=1))
