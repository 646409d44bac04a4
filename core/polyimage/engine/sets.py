"""What the provers of an enclosure ask of a question about a set: an image, or a front."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from polyimage.engine.roles import Question
from polyimage.proof.partition import Partition
from polyimage.proof.state import Proof
from polyimage.support.arrays import Array, Indices


class Splits(NamedTuple):
    """Leaves of a partition that are worth splitting, the best first."""

    rows: Indices
    masks: Indices  # for each, the axes to halve, as bits
    slack: float = 0.0  # how far a new plane may stand off the image, in its cell's units

    @staticmethod
    def none() -> "Splits":
        return Splits(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))


class Excess(NamedTuple):
    """Points at which the enclosure seems too large, in the partition's unit coordinates."""

    points: Array
    weights: Array  # on the scale of the tolerance
    is_additive: bool  # whether the error is the sum of the weights; if not, it is the largest


class SetQuestion(Question[Proof]):
    wants_inner_set = False
    wants_polynomial = False  # one that holds on all of B
    # `is_answered` keeps these two up to date. A prover offers no step that they make needless.
    is_settled = False  # the error is as small as it needs to be, or as it will get
    is_enclosure_tight = False  # by an estimate: only the inner set still lags

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance

    # For the loop.

    def take_stock(self, before: Proof, after: Proof, work: float) -> float:
        after.keep_the_best(self.looseness, work)
        old, new = before.partition, after.partition
        return self.gain(old, new) if old and new else 0.0

    def progress_line(self, proof: Proof) -> str:
        return self.status(proof.best) if proof.best else ""

    @abstractmethod
    def gain(self, before: Partition, after: Partition) -> float:
        """By how much the logarithm of the error fell, or 0."""

    @abstractmethod
    def looseness(self, partition: Partition) -> tuple[float, ...]:
        """The result is the partition at which this was least."""

    def status(self, partition: Partition) -> str:
        """A line of progress."""
        return ""

    # For the provers.

    def splits_for_planes(self, partition: Partition) -> Splits:
        """Where the enclosure is too large."""
        return Splits.none()

    def splits_for_patches(self, partition: Partition) -> Splits:
        """Where the inner set and the enclosure differ most."""
        return Splits.none()

    def splits_for_polynomials(self, partition: Partition) -> Splits:
        """Where the leaves are too large to show how tight the polynomials are."""
        return Splits.none()

    def excess(self, partition: Partition) -> Excess:
        """It may cost a sample, so ask only within a step's `tasks`."""
        return Excess(np.zeros((0, len(partition.frame.region))), np.zeros(0), True)
