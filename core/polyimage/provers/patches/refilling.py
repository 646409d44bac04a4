"""A step that seeks patches for leaves as they are. The boxes make leaves that have none yet."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from polyimage.engine.roles import Step
from polyimage.points.reaching import Reacher
from polyimage.proof import costs
from polyimage.proof.cells import Cells, Fillings
from polyimage.proof.partition import Partition
from polyimage.proof.state import Proof
from polyimage.provers.boxes.probing import probe
from polyimage.provers.boxes.splitting import batches_of
from polyimage.provers.patches.filling import fill
from polyimage.provers.patches.options import OPTIONS
from polyimage.support.arrays import Array, Indices


def refilling_step(
    proof: Proof, partition: Partition, rows: Indices, slack: float
) -> Step[Fillings]:
    tree, frame = partition.tree, partition.frame
    each, least = costs.patching_work(frame), costs.least_batch_work(frame.reacher.model)
    rows = rows[: 1 + int(max(OPTIONS.refilling_work, 2 * least) / each)]

    def tasks() -> Iterator[Callable[[], Fillings]]:
        for part in batches_of(np.full(len(rows), each), least):
            cells = tree.leaves[rows[part]]
            yield partial(_refilled, frame.reacher, cells, tree.near_seeds(cells.centre), slack)

    def accept(done: list[Fillings]) -> None:
        inner = Fillings.joined(done)
        proof.replace(partition, partition.refilled(rows[: len(inner)], inner))

    return Step(each * len(rows) + least, tasks, accept, is_parallel=True)


def _refilled(reacher: Reacher, cells: Cells, seeds: Array, slack: float) -> Fillings:
    return fill(reacher, cells, probe(reacher, cells, seeds, slack))
