"""The programs' own tree of cells: first one polynomial on all of B, then halves with their own.

Each cell keeps its ancestors' inequalities, so the enclosure only shrinks.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from polyimage.engine.roles import Step
from polyimage.engine.sets import Excess, SetQuestion
from polyimage.engine.settings import Settings
from polyimage.problem.model import Problem
from polyimage.proof.enclosure import Node
from polyimage.proof.partition import Partition
from polyimage.proof.state import Proof
from polyimage.provers.sos.bounding import CHECKING_SHARE, Bounds
from polyimage.provers.sos.cell_task import Answer, CellTask, solve_cell
from polyimage.provers.sos.normalize.normal_form import Cell
from polyimage.provers.sos.options import OPTIONS
from polyimage.provers.sos.rounding.derivation import Derivation
from polyimage.provers.sos.whole import Ladder, Rung
from polyimage.support.arrays import Array, Indices
from polyimage.support.decimals import round_toward

TASK_WORK = 1.5  # times the work allowed for its program, since a cell's bounds come first


@dataclass(eq=False)
class Leaf:
    node: Node
    derivation: Derivation  # what is known here
    order: int = 0  # of its own latest program
    work: float = 0.0  # that was allowed for that program


class Halving(NamedTuple):
    """A split that is planned. It is made once either half has an answer."""

    parent: Leaf
    axis: int
    cut: fmpq
    halves: tuple[Leaf, Leaf]


class CellTree:
    def __init__(self, bounds: Bounds, settings: Settings, problem: Problem, threads: int) -> None:
        assert bounds.prepared.cell is not None
        self.settings, self._cell = settings, bounds.prepared.cell
        self._polynomials, self._bounds = bounds.polynomials, bounds.prepared.derivation
        self._root = Leaf(Node(list(self._bounds.steps), self._cell.ranges), self._bounds.fork())
        self._ladder = Ladder(self._cell, settings, len(problem.variables), threads)
        self._leaves = [self._root]
        self._idle_on: Partition | None = None  # where no cell was worth a program

    def propose(self, proof: Proof, question: SetQuestion) -> Step[Any] | None:
        if self._root.node.split is None and self._ladder.goes_on(question.is_settled):
            # One polynomial is the whole answer, so each is proved from the bounds alone.
            known = self._bounds if self.settings.is_one_polynomial else self._root.derivation
            return self._ladder.step(known, partial(self._accept_whole, proof))
        has_root = self._polynomials.whole is not None or not self.settings.is_open
        if self.settings.is_one_polynomial or question.is_settled or not has_root:
            return None
        if proof.partition is self._idle_on or len(self._leaves) >= OPTIONS.most_cells:
            return None
        return self._cells_step(proof, question)

    def _accept_whole(self, proof: Proof, rung: Rung) -> None:
        root, solved = self._root, rung.solved
        if solved is None:
            if self.settings.is_one_polynomial and self._polynomials.whole is None:
                proof.failure = rung.failure or proof.failure
            return
        programs = self._polynomials.programs
        if self.settings.is_one_polynomial:  # it replaces the last, which enclosed more
            root.node.steps, root.node.inequalities, programs = self._bounds.steps, [], ()
        root.node.steps = [*root.node.steps, *solved.derivation.steps]
        root.node.inequalities = [*root.node.inequalities, solved.inequality]
        root.node.ranges = self._cell.ranges if solved.derivation.branches else None
        root.derivation, root.order, root.work = (
            solved.derivation.fork(),
            solved.figures.order,
            rung.work,
        )
        proof.failure = None
        checking_work = self._polynomials.checking_work + solved.checking_work
        self._share(
            proof,
            programs=(*programs, solved.figures),
            whole=solved.figures,
            checking_work=checking_work,
        )

    def _share(self, proof: Proof, **changes: Any) -> None:
        self._polynomials = replace(self._polynomials, cells=self._root.node.to_data(), **changes)
        proof.use(self._polynomials)

    def _program_work(self) -> float:
        first = max(OPTIONS.cell_work, self._root.work / OPTIONS.worth_raising)
        in_space = 2 if len(self._cell.ranges) > 2 else 1
        return first * in_space * (1 + len(self._leaves) / OPTIONS.cells_to_double)

    def _cells_step(self, proof: Proof, question: SetQuestion) -> Step[Answer]:
        partition, work = proof.partition, self._program_work()
        assert partition is not None
        # Steps grow, since the other provers must take in all the cells again after each.
        most = max(1, len(self._leaves) // 2)
        planned: list[tuple[Leaf, Halving | None]] = []

        def tasks() -> list[Any]:
            planned.extend(self._plan(partition, question, most, work))
            return [partial(solve_cell, self._task(leaf, work)) for leaf, _ in planned]

        def accept(answers: list[Answer]) -> None:
            if not answers:
                self._idle_on = partition
                return
            for (leaf, halving), answer in zip(planned, answers, strict=False):
                self._accept_cell(leaf, halving, answer, work)
            solved = [answer.solved for answer in answers if answer.solved]
            checking_work = CHECKING_SHARE * sum(answer.work for answer in answers)
            self._share(
                proof,
                programs=(*self._polynomials.programs, *(each.figures for each in solved)),
                checking_work=self._polynomials.checking_work + checking_work,
            )

        return Step(2 * most * TASK_WORK * work, tasks, accept, is_parallel=True)

    def _plan(
        self, partition: Partition, question: SetQuestion, most: int, work: float
    ) -> list[tuple[Leaf, Halving | None]]:
        """The cells that get a program: the worst leaves, each as it is or else in halves."""
        excess, enclosure = question.excess(partition), self._polynomials.enclosure
        points = enclosure.units.moved_from(partition.frame.region, excess.points)
        rows_of = dict(self._rows_by_node(self._root.node, points, np.arange(len(points))))
        errors = {leaf: _error(excess, rows_of[leaf.node]) for leaf in self._leaves}
        worst = sorted(filter(self._can_split, self._leaves), key=errors.__getitem__, reverse=True)
        planned: list[tuple[Leaf, Halving | None]] = []
        left = OPTIONS.share_of_excess * sum(errors.values())
        for leaf in worst[:most]:
            if left <= 0 or not errors[leaf]:
                break
            left -= errors[leaf]
            may_raise = self.settings.order is None and leaf is not self._root
            if may_raise and work > OPTIONS.worth_raising * leaf.work:
                planned.append((leaf, None))
                continue
            halving, rows = self._halving(leaf), rows_of[leaf.node]
            is_below = points[rows, halving.axis] <= self._unit(halving.axis, halving.cut)
            for half, own in zip(halving.halves, (rows[is_below], rows[~is_below]), strict=True):
                # A half that witnesses all but fill needs no program.
                is_needed = OPTIONS.negligible_cells * _error(excess, own) > question.tolerance
                if is_needed and half.node.ranges is not None:
                    planned.append((half, halving))
        return planned

    def _rows_by_node(self, node: Node, points: Array, rows: Indices) -> list[tuple[Node, Indices]]:
        if node.split is None:
            return [(node, rows)]
        axis, cut, below, above = node.split
        is_below = points[rows, axis] <= self._unit(axis, cut)
        lower = self._rows_by_node(below, points, rows[is_below])
        return lower + self._rows_by_node(above, points, rows[~is_below])

    def _unit(self, axis: int, value: fmpq) -> float:
        low, high = self._cell.ranges[axis]
        return float((2 * value - low - high) / (high - low))

    def _sides(self, leaf: Leaf) -> Array:
        """As shares of B's."""
        assert leaf.node.ranges is not None
        low, high = self._polynomials.enclosure.unit_box(leaf.node.ranges)
        return (high - low) / 2

    def _can_split(self, leaf: Leaf) -> bool:
        return bool(self._sides(leaf).max() > OPTIONS.smallest_side)

    def _halving(self, leaf: Leaf) -> Halving:
        ranges, axis = leaf.node.ranges, int(self._sides(leaf).round(9).argmax())
        assert ranges is not None
        start, stop = ranges[axis]
        cut = round_toward(1, (start + stop) * fmpq(1, 2), stop - start, digits=2)

        def half(side: int, part: tuple[fmpq, fmpq]) -> Leaf:
            derivation = leaf.derivation.fork()
            derivation.knowledge.assume_bound(derivation.coordinates[axis], side, cut)
            own = (*ranges[:axis], part, *ranges[axis + 1 :]) if derivation.branches else None
            return Leaf(Node([], own), derivation)

        return Halving(leaf, axis, cut, (half(1, (start, cut)), half(-1, (cut, stop))))

    def _task(self, leaf: Leaf, work: float) -> CellTask:
        assert leaf.node.ranges is not None
        return CellTask(leaf.derivation, Cell(leaf.node.ranges), self.settings, work, leaf.order)

    def _accept_cell(
        self, leaf: Leaf, halving: Halving | None, answer: Answer, work: float
    ) -> None:
        if halving is not None and halving.parent.node.split is None:
            below, above = halving.halves
            halving.parent.node.split = halving.axis, halving.cut, below.node, above.node
            self._leaves.remove(halving.parent)
            self._leaves += [half for half in halving.halves if half.node.ranges is not None]
        # New lists, since earlier states of the proof still hold the old ones.
        leaf.node.steps, leaf.node.ranges = [*leaf.node.steps, *answer.steps], answer.ranges
        leaf.derivation, leaf.work = answer.derivation, work
        if answer.ranges is None:
            self._leaves.remove(leaf)
        elif answer.solved is not None:
            leaf.node.inequalities = [*leaf.node.inequalities, answer.solved.inequality]
            leaf.order = answer.solved.figures.order


def _error(excess: Excess, rows: Indices) -> float:
    weights = excess.weights[rows]
    return float(weights.sum() if excess.is_additive else weights.max(initial=0))
