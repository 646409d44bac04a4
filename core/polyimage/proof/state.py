"""The proof so far: what the provers read, and what they add their answers to."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from polyimage.problem.model import Problem
from polyimage.proof.frame import Frame
from polyimage.proof.partition import Partition
from polyimage.proof.polynomials import Polynomials

KEPT_GROWTH = 2  # in work, between the partitions that are kept to fall back on
ESTIMATING_WORK = 0.3  # at the end of any run


class Obstacle(NamedTuple):
    """Why boxes give no first enclosure."""

    message: str
    is_about_a_variable: bool = False  # they found no bounds on it, though programs may


class Proof:
    """A prover reads `partition`, makes a new one from it, and hands that to `replace`.

    One that has found a better B calls `start`, and one that has new polynomials calls `use`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.data = problem, problem._to_data()
        self.witnessed: Frame | None = None  # a B that fits the points found, but is not proved
        self.polynomials: Polynomials | None = None
        self.partition: Partition | None = None  # the one that the provers work on
        # The latest that boxes can split. It is another only while the stages are tighter.
        self.with_boxes: Partition | None = None
        self.best: Partition | None = None  # the one that would be reported now
        self.notes = list(problem.notes)
        self.obstacle: Obstacle | None = None
        self.failure: str | None = None  # why the program that was asked for gave no polynomial
        self._earlier: list[tuple[float, Partition]] = []  # with the work spent by then

    @property
    def is_empty(self) -> bool:
        if self.polynomials is not None and self.polynomials.is_empty:
            return True
        return self.partition is not None and not self.partition.outer.any()

    @property
    def basis(self) -> Frame | None:
        return self.partition.frame if self.partition else None

    @property
    def finishing_work(self) -> float | None:
        if self.best is None:
            return None
        partitions = {self.best, self.partition}
        return ESTIMATING_WORK + max(each.checking_work for each in partitions if each)

    @property
    def hope_without_stages(self) -> float:
        """The present enclosure's volume over the boxes'. It is 1 unless stages are tighter."""
        if self.partition is None or self.with_boxes is None:
            return 1.0
        return min(self.partition.volume / (self.with_boxes.volume or 1.0), 1.0)

    def note(self, *notes: str) -> None:
        self.notes += [note for note in notes if note not in self.notes]

    def replace(self, old: Partition, new: Partition) -> None:
        """`new` was made from `old` by a step. It must be the smaller, unless `old` is current."""
        if self.with_boxes is old:
            self.with_boxes = new
        if self.partition is old or (self.partition and new.volume < self.partition.volume):
            self.partition = new

    def start(self, partition: Partition) -> None:
        """Go on from a new partition, on another B."""
        # A run with no boxes keeps no earlier partition, since its axes may have changed.
        if not partition.tree.has_planes:
            self.partition = self.best = None
        if partition.polynomials is not None:
            self.use(partition.polynomials)
        self.partition = partition = partition.cut_by(self.polynomials)
        if partition.tree.has_boxes:
            self.with_boxes = partition

    def use(self, polynomials: Polynomials) -> None:
        """From now on, these cut every cell."""
        self.polynomials = polynomials
        if not polynomials.is_empty:
            old = (self.partition, self.with_boxes, self.best)
            new = {each: each.cut_by(polynomials) for each in old if each is not None}
            self.partition, self.with_boxes, self.best = (each and new[each] for each in old)

    def keep_the_best(
        self, looseness: Callable[[Partition], tuple[float, ...]], work: float
    ) -> None:
        """A step may lose a little, as when it starts on a new B. The result must not."""
        if (partition := self.partition) is None:
            return
        if self.best is None or looseness(partition) <= looseness(self.best):
            self.best = partition
        if not self._earlier or work >= KEPT_GROWTH * self._earlier[-1][0]:
            self._earlier.append((work, self.best))

    def fallbacks(self) -> Iterator[Partition]:
        """Looser proofs, the tightest first, for if the checker should refuse the best one."""
        if self.best is not None and self.best.polynomials and self.best.stands_alone:
            yield self.best.cut_by(None)
        yield from (each for _, each in reversed(self._earlier) if each is not self.best)
