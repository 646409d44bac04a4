"""Local solves push the attained front forward: first all of it, then toward the best corners."""

from copy import copy
from functools import partial
from typing import Any

import numpy as np

from polyimage.engine.roles import Prover, Step
from polyimage.engine.sets import SetQuestion
from polyimage.engine.settings import Settings
from polyimage.points.attained import AttainedFront
from polyimage.proof.partition import Partition
from polyimage.proof.state import Proof
from polyimage.proof.tree import Tree
from polyimage.provers.local_search.options import OPTIONS
from polyimage.support.arrays import Indices
from polyimage.support.stopwatch import timing


class LocalSearch(Prover):
    name, promise = "local search", OPTIONS.promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._searched: Tree | None = None  # the cells whose witnesses it last used

    def propose(self, proof: Proof, question: SetQuestion) -> Step[Any] | None:
        partition = proof.partition
        if partition is None or proof.problem.goals is None or question.is_settled:
            return None
        if partition.attained is None:
            task = partial(_explored, partition, OPTIONS.spacing * question.tolerance)
        elif partition.tree is not self._searched:
            task = partial(_pushed, partition, question.splits_for_planes(partition).rows)
        else:
            return None

        def accept(answers: list[AttainedFront]) -> None:
            self._searched = partition.tree
            proof.replace(partition, partition.with_front(answers[0]))

        return Step(OPTIONS.price, lambda: [task], accept)


@timing("measure")
def _explored(partition: Partition, spacing: float) -> AttainedFront:
    attained = partition.frame.attained_front(spacing)
    attained.explore()
    return attained


@timing("measure")
def _pushed(partition: Partition, worst: Indices) -> AttainedFront:
    """The leaves that stand furthest ahead have witnesses nearby, and corners to aim at."""
    assert partition.attained is not None
    attained, rows = copy(partition.attained), worst[:: 1 + len(worst) // OPTIONS.most_corners]
    if len(rows):
        witnesses, corners = partition.leaves.points[rows], partition.best_corners(attained.signs)
        attained.add(partition.frame.moved_into_set(witnesses.reshape(-1, witnesses.shape[2])))
        reach = float(np.max(attained.shortfalls(corners[rows]), initial=0))
        attained.improve(corners[rows], witnesses[:, -1], reach)
    return attained
