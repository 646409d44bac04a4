"""A step that splits leaves of the partition, in batches that workers can share."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from polyimage.engine.roles import Step
from polyimage.engine.sets import Splits
from polyimage.proof import costs
from polyimage.proof.cells import Worked
from polyimage.proof.frame import Frame
from polyimage.proof.partition import Partition
from polyimage.proof.space import spare_inputs
from polyimage.proof.state import Proof
from polyimage.provers.boxes.cell_task import Batch, Filler, work_on
from polyimage.provers.boxes.options import OPTIONS
from polyimage.support.arrays import Array, Indices

FIRST_CELLS = 100  # at most, before the first step
CHEAP_CELL = 1.3e-3  # work: there are fewer first cells if probing each takes longer
SIZE_NOTE = "The proof reached its cap on size, so the result is looser."


def first_partition(whole: Partition, tolerance: float) -> Partition:
    """Coarse steps prove next to nothing, and with few inputs their cost is mostly fixed."""
    frame, partition, size = whole.frame, whole, len(whole.frame.region)
    if size > 3 or not (frame.sums or spare_inputs(frame.reacher.model) <= 1):
        return whole
    most = min(FIRST_CELLS, tolerance ** (-size / 2)) / (1 + costs.corner_work(frame) / CHEAP_CELL)
    while len(partition.leaves) * 2**size <= most and partition.tree.can_split.all():
        rows = np.arange(len(partition.leaves))
        partition = partition.halved(rows, partition.square_masks(rows))
    return partition


class Splitter:
    """One prover's steps. The new leaves are probed, and get patches if there is a `filler`."""

    def __init__(self, filler: Filler | None = None) -> None:
        self._filler = filler
        self._frame: Frame | None = None  # of its last step
        self._work = 0.0  # so far, on that frame
        self._correction = 1.0  # the work of its last step, over what was predicted

    def step(
        self,
        proof: Proof,
        partition: Partition,
        splits: Splits,
        with_planes: bool,
        keep: Callable[[Partition], None] | None = None,
    ) -> Step[Worked] | None:
        """The new partition replaces the old one in the proof, unless it goes to `keep`."""
        if not len(splits.rows):
            return None
        tree, frame = partition.tree, partition.frame
        if not (room := costs.room(tree)):
            proof.note(SIZE_NOTE)
            return None
        if frame is not self._frame:
            self._frame, self._work, self._correction = frame, 0.0, 1.0
        predicted = costs.splitting_work(
            tree, splits.rows, splits.masks, with_planes, self._filler is not None
        )
        work = predicted * self._correction
        least = costs.least_batch_work(frame.reacher.model)
        # Short steps let the schedule, and the next choice of leaves, learn from their outcome.
        most = max(OPTIONS.least_step, 2 * least, OPTIONS.step_growth * self._work)
        count = min(room, int(np.searchsorted(work.cumsum(), most)) + 1)
        rows, masks, work = splits.rows[:count], splits.masks[:count], work[:count]

        def tasks() -> Iterator[Callable[[], Worked]]:
            for part in batches_of(work, least):
                cells, open_ = tree.children(rows[part], masks[part])
                parents = np.repeat(rows[part], 2 ** np.bitwise_count(masks[part]))[open_]
                batch = Batch(
                    frame.reacher,
                    frame.sums,
                    Worked(
                        rows[part], masks[part], cells, open_, work=float(predicted[part].sum())
                    ),
                    tree.near_seeds(cells.centre[open_]),
                    tree.boxes_of(parents) if with_planes else None,
                    splits.slack,
                    self._filler,
                    frame.by_nodes,
                )
                yield partial(work_on, batch)

        def accept(done: list[Worked]) -> None:
            spent = sum(worked.spent for worked in done)
            self._work += spent
            # Any search may take this much beyond its prediction, so a tiny step says little.
            spare = OPTIONS.batch_work / 2
            self._correction = (spent + spare) / (sum(worked.work for worked in done) + spare)
            (keep or partial(proof.replace, partition))(partition.split(done))

        return Step(float(work.sum()) + least, tasks, accept, is_parallel=True)


def batches_of(work: Array, least: float) -> list[Indices]:
    """From each leaf's predicted work.

    In a long step the last batches are smaller, so that workers end at about the same time.
    """
    total = float(work.sum())
    count = math.ceil(total / max(OPTIONS.batch_work, least))
    is_long = total > 2 * OPTIONS.batch_work
    sizes = np.ones(count + count % 2 * is_long)
    if is_long and least < OPTIONS.batch_work / 4:
        sizes = np.append(sizes[2:], [0.6, 0.6, 0.4, 0.4])
    ends = sizes.cumsum()[:-1] * total / sizes.sum()
    parts = np.split(np.arange(len(work)), np.searchsorted(work.cumsum(), ends))
    return [part for part in parts if len(part)]
