"""What the loop asks of a prover and of a question, and what they ask of each other."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from polyimage.engine.settings import Settings
from polyimage.proof.partition import Partition
from polyimage.proof.state import Proof
from polyimage.support.arrays import Array, Indices

T = TypeVar("T")


@dataclass(frozen=True)
class Step(Generic[T]):
    """What a prover would do next.

    `tasks` is called only if the step is chosen, and returns functions of no arguments. They do the
    costly work, and must change nothing but their own copies. `accept` gets their answers in order,
    and adds them to the proof. If the budget runs out first, it gets only the first few.
    """

    price: float  # the work that it is expected to take
    tasks: Callable[[], Iterable[Callable[[], T]]]
    accept: Callable[[list[T]], None]
    label: str = ""  # shown as progress when it starts
    is_parallel: bool = False  # whether its tasks may go to workers, for which they must pickle
    # Whether its one task can end early with a looser answer, by asking `budget.must_wrap_up`.
    can_wrap_up: bool = False

    def __post_init__(self) -> None:
        if not self.price > 0:
            raise ValueError(f"a step's price must be positive, not {self.price}")


class Prover(ABC):
    name: str  # in `summary()["provers"]`
    promise: float  # the higher, the more turns it gets while it gains nothing; ours are 0.3 to 1

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def propose(self, proof: Proof, question: "Question") -> Step[Any] | None:
        """None if it has nothing to do now. It is called before every step, so it must be cheap."""


class Progress(NamedTuple):
    work: float
    has_stalled: bool  # the last three quarters of that work gained next to nothing
    has_limit: bool  # the user set one, on time or on work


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


class Question(ABC):
    """It measures the proof, and tells the provers where it falls short."""

    wants_inner_set = False
    wants_polynomial = False  # one that holds on all of B
    # `is_answered` keeps these two up to date. A prover offers no step that they make needless.
    is_settled = False  # the error is as small as it needs to be, or as it will get
    is_enclosure_tight = False  # by an estimate: only the inner set still lags

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance

    # For the loop.

    @abstractmethod
    def is_answered(self, proof: Proof, progress: Progress) -> bool:
        """Called before every step. It may spend work on an estimate, and remember that."""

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
