"""Split the cells where the inner and outer sets differ most, until they nearly agree.

The work goes in rounds, and a round's batches depend only on the rounds before it. So unless the
clock ends it, the result is the same for any number of workers.
"""

import math
import time
from contextlib import closing, suppress
from copy import copy
from itertools import takewhile

import numpy as np

from polyimage.checker.budget import OverBudgetError, until
from polyimage.checker.claim import Claim, Data
from polyimage.checker.rounded.expansions import Expansions
from polyimage.proof.enclosure import Enclosure
from polyimage.proof.units import Units
from polyimage.strategy.run import Run
from polyimage.strategy.subdividing.batching import BATCH_SECONDS, LONG_ROUND, batches_of
from polyimage.proof.costs import ProofCosts
from polyimage.points.volume import Band, sample_band
from polyimage.provers.boxes.cell_task import work_on
from polyimage.proof.frame import Frame
from polyimage.proof.space import spare_inputs
from polyimage.proof.tree import Tree
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.support.printing import percent_above
from polyimage.points.principal_axes import axes_text

SAFETY = 0.97  # of the tolerance: the checker's figures are rounded outward
ESTIMATE_SAFETY = 0.93  # an estimate is noisy, so refinement aims a little below the tolerance
GAIN = 0.6  # the share of its gap that splitting a cell usually closes
MOST_OF_GAP = 0.9  # that one round takes on; the rest lies in many cells that can wait
OUTER_SHARE = 0.33  # of the gap that is aimed for, which the planes from outside may take
WHOLE_WEIGHT = 0.1  # with no inner set: of a cell that witnesses seem to fill, against the others
FINEST_FLAT = 1e-4  # a smaller tolerance does not shorten the cells around an image with no volume
MOST_SPLITS = 20_000  # in one round
MOST_HALVED = 3  # axes of one cell at a time
FIRST_CELLS = 100  # at most, before the first round
CHEAP_CELL = 4e-3  # seconds: there are fewer first cells if each takes longer
INNER_SHARE = 0.4  # of the time, if there is too little for a proof of the tolerance
OUTER_FIRST_SHARE = 0.5  # in place of OUTER_SHARE, when the inner set is left as it is
# Until the search has cost about half of start-up and the plot, it aims at a share of its goal.
CHEAP_SEARCH, CHEAP_SHARE = 0.45, 0.25  # predicted seconds
CHEAP_SHARE_ON_A_LINE = 0.01  # with one output, a round adds only a few cells
NEXT_ROUND = 3  # times the work of this one, at most
KEPT_GROWTH = 3  # in cells, between the partitions that are kept to fall back on
LONGEST_WAIT = 1e6  # seconds: a lock takes no infinite timeout
ESTIMATE_AFTER = 3.0  # seconds; estimates cost, and most runs are proved before that
STALL_WORK, STALL_GAIN = 4, 0.8  # it has stalled if this much more work leaves this much of the gap


class Bracketing:
    def __init__(self, run: Run, frame: Frame, has_planes: bool) -> None:
        self.run, self.frame, self.tree = run, frame, Tree(frame, has_planes)
        self.costs = ProofCosts(self.tree)
        self.has_volume, self.flat_reference = frame.has_volume(), frame.flat_reference()
        self.wants_inner = self.has_volume and len(frame.region) <= 3
        # Where B is loose, cells should be square on the image's scale and not on B's.
        self._scales = np.minimum(4 * frame.extents(), 1) if run.problem.region is None else 1.0
        self.seconds = 0.0
        self.is_finished = False  # by meeting its goal, by a stall or by a cap
        self._enclosure: Enclosure | None = None
        self._cells: Data | None = None
        self._within = np.zeros(0)  # by node: the volume that those cells enclose
        self._history: list[tuple[float, float, float]] = []  # as `has_stalled` reads it
        self._work, self._next_estimate = 0.0, ESTIMATE_AFTER
        self._band: tuple[int, Band] | None = None
        self._is_outer_first = False
        self._skip_coarse_rounds()
        self._earlier = [copy(self.tree)]  # to fall back on, each far smaller than the next
        self.use(None)

    def retreat(self) -> bool:
        """Go back to an earlier partition, if there is one."""
        while self._earlier and len(self._earlier[-1].leaves) == len(self.tree.leaves):
            self._earlier.pop()
        if not self._earlier:
            return False
        self.tree = self.costs.tree = self._earlier.pop()
        self._within, self._band = np.zeros(0), None
        self._update()
        return True

    def _skip_coarse_rounds(self) -> None:
        """They prove next to nothing, and with few inputs a round's cost is mostly fixed."""
        frame, tree, m = self.frame, self.tree, len(self.frame.region)
        if m <= MOST_HALVED and (frame.sums or spare_inputs(frame.reacher.model) <= 1):
            most = min(FIRST_CELLS, self.run.tolerance ** (-m / 2)) / (
                1 + self.costs.cell_seconds / CHEAP_CELL
            )
            while len(tree.leaves) * 2**m <= most and tree.can_split.all():
                tree.divide(rows := np.arange(len(tree.leaves)), self._masks(rows))

    def use(self, enclosure: Enclosure | None) -> None:
        """From now on, each cell takes the better of its planes and these polynomials."""
        cells = enclosure.root.to_data() if enclosure else None
        self._history, self.is_finished = [], False
        if not len(self._within) or cells != self._cells:
            claim = Claim(self.run.data, axes_text(self.frame.axes))
            self._expansions = Expansions(claim, cells, self.frame.region)
            self._enclosure, self._cells, self._band = enclosure, cells, None
            self._within = np.zeros(0)
            self._update()

    @property
    def proved_error(self) -> float:
        inner, outer = self.inner.sum(), self.outer.sum()
        return float(outer / inner - 1) if inner else math.inf if outer else 0.0

    @property
    def whole_volume(self) -> float:
        """Of B, in the user's units."""
        return Units(self.frame.axes, self.frame.region).jacobian * 2.0 ** len(self.frame.region)

    @property
    def volume(self) -> float:
        """Of the outer set."""
        return self.whole_volume * float(self.outer.sum())

    @property
    def error(self) -> float:
        """What the tolerance is held to."""
        if self.has_volume:
            return self.proved_error
        return float(self.outer.sum()) * 2 ** len(self.frame.region) / self.flat_reference

    @property
    def _makes_patches(self) -> bool:
        return self.wants_inner and not self._is_outer_first

    def band(self) -> Band:
        if self._band is None or self._band[0] != len(self.outer):
            with self.run.report.timing("measure"):
                band = sample_band(self.tree, self.outer > 0, self._is_enclosed)
            self._band = len(self.outer), band
        return self._band[1]

    def estimated_error(self) -> float:
        if not self.has_volume:
            return self.error
        band, inner = self.band(), float(self.inner.sum())
        return (
            (inner + band.volume) / (inner + band.reached) - 1 if inner + band.reached else math.inf
        )

    def advance(self, goal: float, pause: float = math.inf, work: float = math.inf) -> None:
        """No batch starts after `pause`, and no round after so many predicted seconds more.

        The run's deadline, less the time to check, stops everything.
        """
        run, most_work = self.run, self._work + work
        while not self.is_finished and time.monotonic() < min(pause, self._deadline()):
            if self._work >= most_work:
                return
            started = time.monotonic()
            turn = self._end_of_inner_turn(goal)
            self._is_outer_first = (
                started >= turn and self.estimated_error() > ESTIMATE_SAFETY * goal
            )
            rows, aim = self._too_long(goal), self._aim(goal)
            rows = np.union1d(rows, self._choose(aim)) if len(rows) else self._choose(aim)
            if len(rows) and not len(rows := rows[: self.costs.room()]):
                run.report.notes.append(
                    "The proof reached its cap on size, so the result is looser."
                )
            if len(rows):
                self._split(rows, aim, min(pause, turn) if started < turn else pause)
                self.seconds += time.monotonic() - started
                run.progress(self._status())
            with suppress(OverBudgetError), until(self._deadline()):
                self.is_finished = not len(rows) or self._is_met(goal) or self._should_stop()
        run.report.is_cut_short = (
            not self.is_finished and time.monotonic() < pause and run.deadline == run.limit
        )

    def _end_of_inner_turn(self, goal: float) -> float:
        """If the proof cannot reach the goal in time, a tight enclosure matters more."""
        run, power = self.run, (len(self.frame.region) - 1) / 2
        if not (self.wants_inner and self.tree.has_boxes and self.inner.any()):
            return math.inf
        if self.seconds * ((self.error / goal) ** power - 1) < run.seconds_left:
            return math.inf
        return run.started + INNER_SHARE * (run.deadline - run.started)

    def _aim(self, goal: float) -> float:
        if self._work >= CHEAP_SEARCH or not self.tree.has_boxes:
            return goal
        return goal * (CHEAP_SHARE if len(self.frame.region) > 1 else CHEAP_SHARE_ON_A_LINE)

    def _is_met(self, goal: float) -> bool:
        return self.error <= SAFETY * self._aim(goal) and not len(self._too_long(goal))

    def _too_long(self, goal: float) -> Indices:
        """A slab around a straight piece has no volume, but may still bridge a gap in it."""
        m = len(self.frame.region)
        if self.has_volume or self.run.problem.goals or m > 3:
            return np.zeros(0, dtype=np.int64)
        longest = max(goal, FINEST_FLAT) ** (1 / m) / (1 if m == 3 else 3)
        return np.flatnonzero(self.tree.can_split & (self.tree.leaves.half.max(axis=1) > longest))

    def _status(self) -> str:
        if not self.has_volume:
            state = f"{self.error:.3%} of the box around the witnesses"
        elif self.proved_error < math.inf:
            state = f"proved error {percent_above(self.proved_error)}"
        else:
            state = f"{self.outer.sum():.3%} of B"
        return f"{int((self.outer > 0).sum())} cells, {state}"

    @property
    def finishing_seconds(self) -> float:
        return self.costs.checking_seconds(self.run.workers.count) + self.costs.expanding_seconds()

    def _deadline(self) -> float:
        """Less the time to check these cells, or those that the run holds in their place."""
        run = self.run
        reserve = max(each.finishing_seconds for each in {self, run.bracketing or self})
        return run.deadline - reserve - (run.polynomials.checking_seconds if run.polynomials else 0)

    def _time_left(self) -> float:
        return min(max(self._deadline() - time.monotonic(), 0), LONGEST_WAIT)

    def _should_stop(self) -> bool:
        self._history.append((self._work, float(self._gaps().sum()), float(self.inner.sum())))
        is_stalled = self._work > BATCH_SECONDS and has_stalled(self._history)
        is_due = self.seconds > self._next_estimate and (is_stalled or self.run.awaits_estimate)
        if self.has_volume and (is_due or not self.wants_inner):
            self._next_estimate = 1.5 * self.seconds
            if self.estimated_error() <= SAFETY * self.run.tolerance:
                self.run.estimate_is_met()
                return is_stalled or not self.wants_inner
        # Until the estimate is met, a coarse partition may only seem to have stalled.
        return is_stalled and (self._work > 20 * BATCH_SECONDS or not self.tree.has_boxes)

    def _gaps(self) -> Array:
        gaps = self.outer - self.inner
        if self._is_outer_first:
            leaves = self.tree.leaves
            excess = (self.outer - self.tree.volumes * leaves.likely_share).clip(0, gaps)
            return np.where(leaves.outer_share < 1, excess, np.maximum(excess, WHOLE_WEIGHT * gaps))
        return (
            gaps
            if self.wants_inner
            else gaps * np.where(self.tree.leaves.seems_whole, WHOLE_WEIGHT, 1)
        )

    def _choose(self, goal: float) -> Indices:
        gaps = self._gaps() * (self.tree.can_split & (self.error > SAFETY * goal))
        order = np.argsort(-gaps, kind="stable")[: min(MOST_SPLITS, np.count_nonzero(gaps > 0))]
        error = self.estimated_error() / ESTIMATE_SAFETY if self._is_outer_first else self.error
        needed = (
            min(MOST_OF_GAP, (1 - 0.95 * SAFETY * goal / max(error, 1e-300)) / GAIN) * gaps.sum()
        )
        return order[: np.searchsorted(gaps[order].cumsum(), needed) + 1]

    def _masks(self, rows: Indices) -> Indices:
        return longest_axes(self.tree.leaves.half[rows] / self._scales)

    def _slack(self, goal: float) -> float:
        """In a cell's units, where a plane that moves by 2 passes through all of it."""
        gaps, outer = self._gaps(), float(self.outer.sum())
        reference = outer if self.has_volume else self.flat_reference / 2 ** len(self.frame.region)
        aimed = max(goal * reference, (1 - GAIN) ** 2 * float(gaps.sum()))
        return (
            2
            * (OUTER_FIRST_SHARE if self._is_outer_first else OUTER_SHARE)
            * aimed
            / float(self.tree.volumes[self.tree.can_split & (gaps > 0)].sum())
        )

    def _split(self, rows: Indices, goal: float, pause: float) -> None:
        masks, slack, workers, done = self._masks(rows), self._slack(goal), self.run.workers, []
        seconds = self.costs.splitting_seconds(rows, masks, self._makes_patches)
        self._work += (total := float(seconds.sum()))
        # Workers that only the next round needs can start while this one runs without them.
        if total * np.clip(self.error / goal, 1, NEXT_ROUND) > LONG_ROUND:
            workers.start("polyimage.provers.boxes.cell_task")
        parts = batches_of(seconds, self.costs.least_batch_seconds)
        batches = (
            self.tree.batch(rows[part], masks[part], self._makes_patches, slack, self._time_left())
            for part in takewhile(lambda _: time.monotonic() < min(pause, self._deadline()), parts)
        )
        results = workers.results(work_on, batches, 2, self._time_left, total <= LONG_ROUND)
        try:
            with suppress(TimeoutError), closing(results):
                for worked, part in zip(results, parts, strict=False):
                    if worked:
                        done.append((rows[part], masks[part], worked))
                        self.costs.add(worked)
                        self.run.report.work.solve += worked.seconds
        finally:
            if len(self.tree.leaves) >= KEPT_GROWTH * len(self._earlier[-1].leaves):
                self._earlier.append(copy(self.tree))  # `accept` replaces arrays, and changes none
            self.tree.accept(done)
            self._update()

    def _update(self) -> None:
        """Each leaf's outer and inner volume, as shares of B."""
        leaves, numbers, volumes = self.tree.leaves, self.tree.numbers, self.tree.volumes
        new = slice(np.searchsorted(numbers, len(self._within)), None)
        within = np.pad(self._within, (0, numbers[-1] + 1 - len(self._within)))
        planes = leaves.centre[new], leaves.half[new], leaves.outer_share[new]
        with until(math.inf), self.costs.expanding(len(numbers[new])):
            within[numbers[new]] = self._expansions.of_leaves(*planes)[1]
        self._within, self.outer = within, np.minimum(volumes * leaves.outer_share, within[numbers])
        self.inner = volumes * leaves.inner.share

    def _is_enclosed(self, points: Array) -> Mask:
        if enclosure := self._enclosure:
            return enclosure.slack(enclosure.units.moved_from(self.frame.region, points)) >= 0
        return np.linalg.norm(points, 2 if self.frame.is_round else np.inf, axis=1) <= 1


def has_stalled(history: list[tuple[float, float, float]]) -> bool:
    """From the work so far, the gap and the inner volume after each round.

    An inner set that has only begun may multiply in each round, and yet hardly narrow the gap.
    """
    work, gap, inner = history[-1]
    earlier = [each for each in history if STALL_WORK * each[0] <= work]
    return bool(earlier) and gap > STALL_GAIN * earlier[-1][1] and inner <= 2 * earlier[-1][2]


def longest_axes(sides: Array) -> Indices:
    """As masks: a few axes of each cell, none under half as long as its longest."""
    ranks = np.argsort(np.argsort(-sides, axis=1, kind="stable"), axis=1)
    is_halved = (ranks < MOST_HALVED) & (2 * sides > sides.max(axis=1, keepdims=True))
    return is_halved @ 2 ** np.arange(sides.shape[1])
