"""Refine the worst cells until the tolerance is met. The tree is a valid proof at every moment.

Answers are taken in the order that their tasks were sent, and each choice depends only on the
answers taken so far. So the result is the same for any number of workers.
"""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future

from flint import fmpq

from polyimage.checker.budget import OverBudgetError, afford, until, within
from polyimage.provers.sos.normalize.normal_form import Cell
from polyimage.proof.enclosure import Enclosure, Node
from polyimage.result.report import Work
from polyimage.provers.sos.planner import Solved
from polyimage.provers.sos.cell_task import Answer, Task, solve_cell
from polyimage.strategy.refinement.gauges import Gauge, Leaf
from polyimage.engine.settings import Settings
from polyimage.support.decimals import round_toward

LEAST_RUNNING, MOST_RUNNING = 8, 64  # tasks; below the first, lesser cells keep workers busy
MOST_CELLS = 4000  # each adds its identities to the file
SMALLEST_SIDE = 1e-5  # of B's
FIRST_SECONDS = 0.25  # for a cell's program: small ones gain most for their time
# On a slow machine a race ends at a lower order, and cells do not make up for a weak root.
RACED_ROOT_SECONDS = 1.0
LIKELY_GAIN = 0.5  # the share of a cell's error that its task is expected to leave
NEGLIGIBLE_CELLS = 200  # a half needs no program if this many like it would meet the goal
WORTH_RAISING = 4  # a cell is solved again, not split, once programs may cost this much more
CHECKING_SHARE = 0.6  # of the time spent proving, which is kept for the final check


class Refinement:
    def __init__(
        self,
        enclosure: Enclosure,
        root: Leaf,
        gauge: Gauge,
        settings: Settings,
        progress: Callable[[str], None],
    ) -> None:
        self.enclosure, self.gauge, self.settings = enclosure, gauge, settings
        self.goal, self.progress = 0.0, progress
        self._first_seconds = max(FIRST_SECONDS, root.seconds / WORTH_RAISING)
        self._root_seconds = RACED_ROOT_SECONDS if root.seconds else 0.0
        self.has_abandoned_tasks = self._is_assessed = False
        self.leaves = [root]
        self.solved: list[Solved] = []
        self.whole: Solved | None = None  # the last of those on the root
        self.work = Work()
        self._running: deque[tuple[Leaf, Future[Answer]]] = deque()

    @property
    def error(self) -> float:
        errors = [leaf.error for leaf in self.leaves]
        return self.gauge.total(errors) if self._is_assessed else math.inf

    def run(self, executor: Executor, goal: float, deadline: float) -> None:
        """It may be called again, with a lower goal or more time."""
        self._executor, self.goal, self._deadline = executor, goal, deadline
        try:
            with until(deadline):
                self._run()
        except (TimeoutError, OverBudgetError):
            pass
        finally:
            self.has_abandoned_tasks |= bool(self._running)
            while self._running:
                leaf, future = self._running.pop()
                leaf.is_busy = False
                future.cancel()

    def _run(self) -> None:
        if not self._is_assessed:
            self.gauge.assess(self.leaves[0])
            self._is_assessed = True
        whole = self.leaves[0] if len(self.leaves) == 1 else None
        if whole and not whole.seconds:
            self._send(whole)
        elif whole and whole.seconds < self._root_seconds and self.error > self.goal:
            self._send(whole, self._root_seconds)
        elif self.error > self.goal:
            self._send_more()
        while self._running and self._seconds_left() > 0:
            leaf, future = self._running[0]
            with within(self._seconds_left()):
                answer = future.result(min(self._seconds_left(), 1e6))
            self._running.popleft()
            started = time.perf_counter()
            self._accept(leaf, answer)
            cells = len(self.leaves)
            self.progress(f"{cells} cell{'s' * (cells != 1)}, estimated error {self.error:.3%}")
            if self.error <= self.goal:
                return
            self._send_more()
            self.work.measure += time.perf_counter() - started

    def _seconds_left(self) -> float:
        return self._deadline - time.monotonic() - CHECKING_SHARE * self.work.prove

    def _allowance(self) -> float:
        """Seconds for one program. It grows with the cells, so that orders rise as sizes fall."""
        size = len(self.enclosure.coordinates)
        return self._first_seconds * (1 + len(self.leaves) / 20) * (1 if size < 3 else 2)

    def _send_more(self) -> None:
        while len(self._running) < MOST_RUNNING and len(self.leaves) < MOST_CELLS:
            afford()
            idle = [leaf for leaf in self.leaves if not leaf.is_busy and self._can_split(leaf)]
            worst = max(idle, key=lambda leaf: leaf.error, default=None)
            if worst is None or not worst.error or not self._is_needed(worst):
                return
            self.gauge.search(worst, self.leaves)
            if not worst.error:
                continue
            if self.settings.order is None and self._allowance() > WORTH_RAISING * worst.seconds:
                self._send(worst)
            else:
                self._split(worst)

    def _is_needed(self, leaf: Leaf) -> bool:
        """Is it worth starting now, given what the running tasks are likely to achieve?"""
        expected = [each.error * (LIKELY_GAIN if each.is_busy else 1) for each in self.leaves]
        share = 0.1 if len(self._running) < LEAST_RUNNING else 0.5
        return self.gauge.total(expected) > self.goal and leaf.error >= share * max(expected)

    def _can_split(self, leaf: Leaf) -> bool:
        assert leaf.node.ranges is not None
        low, high = self.enclosure.unit_box(leaf.node.ranges)
        return bool((high - low).max() > 2 * SMALLEST_SIDE)

    def _split(self, leaf: Leaf) -> None:
        ranges = leaf.node.ranges
        assert ranges is not None
        low, high = self.enclosure.unit_box(ranges)
        axis = int((high - low).round(9).argmax())
        start, stop = ranges[axis]
        cut = round_toward(1, (start + stop) * fmpq(1, 2), stop - start, digits=2)
        children = []
        for side, part in ((1, (start, cut)), (-1, (cut, stop))):
            derivation = leaf.derivation.fork()
            derivation.knowledge.assume_bound(derivation.coordinates[axis], side, cut)
            own = (*ranges[:axis], part, *ranges[axis + 1 :]) if derivation.branches else None
            children.append(Leaf(Node([], own), derivation, list(leaf.inequalities)))
            self.gauge.assess(children[-1], leaf)
        leaves = [each for each in self.leaves if each is not leaf]
        leaves += [child for child in children if child.node.ranges is not None]
        leaf.node.split, self.leaves = (axis, cut, children[0].node, children[1].node), leaves
        for child in children:
            # A half that witnesses all but fill needs no program.
            if self.gauge.total([child.error] * NEGLIGIBLE_CELLS) > self.goal:
                self._send(child)

    def _send(self, leaf: Leaf, seconds: float = 0.0) -> None:
        assert leaf.node.ranges is not None
        is_root = leaf.node is self.enclosure.root
        leaf.seconds, leaf.is_busy = seconds or self._allowance(), True
        cell = self.enclosure.cell if is_root else Cell(leaf.node.ranges)
        left = self._seconds_left() if self._deadline < math.inf else math.inf
        task = Task(leaf.derivation, cell, self.settings, leaf.seconds, leaf.order, is_root, left)
        self._running.append((leaf, self._executor.submit(solve_cell, task)))

    def _accept(self, leaf: Leaf, answer: Answer) -> None:
        self.work.add(answer.work)
        leaf.node.steps += answer.derivation.steps
        leaf.derivation, leaf.is_busy = answer.derivation.fork(), False
        leaf.node.ranges = answer.ranges
        if answer.ranges is None:
            self.leaves.remove(leaf)
            return
        if answer.solved is not None:
            leaf.node.inequalities.append(answer.solved.inequality)
            leaf.inequalities.append((answer.solved.inequality, answer.ranges))
            leaf.order = answer.solved.order
            self.solved.append(answer.solved)
            self.whole = answer.solved if leaf.node is self.enclosure.root else self.whole
        self.gauge.assess(leaf)
