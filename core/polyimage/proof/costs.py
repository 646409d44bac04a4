"""What a partition costs: to split further, to check, to hold and to store."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from polyimage.checker.budget import until
from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.inner import Patches
from polyimage.checker.rounded.quadratic import Quadratic, suits
from polyimage.checker.rounded.verdicts import DROP
from polyimage.provers.boxes.cell_task import Worked
from polyimage.provers.patches.filling import NEW
from polyimage.proof.tree import Tree
from polyimage.support.arrays import Array, Indices
from polyimage.support.machine import memory_limit

LARGEST_FILE = 21e6  # bytes, for the partition; the rest of 25 MB is for polynomials and the report
MOST_MEMORY = 1.5e9  # bytes, or a quarter of what there is
# Fitted on one core. They set the sizes of batches, so they need only be roughly right.
SECONDS_PER_BOX, SECONDS_PER_CORNER, SECONDS_PER_STEP = 2e-5, 3e-5, 5e-3
SECONDS_PER_SLOPE = 2.5e-6  # of a corner's local solve, for each entry of the Jacobian
BATCH_SECONDS_PER_STEP = 6e-3  # the interpreter walks the whole graph, however small the batch
CHECK_OVERHEAD = 1.3  # of checking a box, over evaluating its forms
FINER_PATCHES = 1.6  # some are cut into more pieces than those that are timed
PART_ROWS = 6  # of a typical part of a sum
SHARING = 0.8  # the worth of each further worker
WRITING_SECONDS = 2e-6  # for each box: packing and unpacking, which no worker shares


class ProofCosts:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.model = tree, (model := tree.frame.reacher.model)
        inputs = len(model.inputs) * tree.frame.space.is_searchable
        self._weight = 1 + SECONDS_PER_STEP * len(model.steps) * (inputs + model.symbols + 6)
        slopes = len(tree.frame.reacher.rows.rows)
        self._corner_seconds = max(self._weight * SECONDS_PER_CORNER, SECONDS_PER_SLOPE * slopes)
        self.cell_seconds = self._corner_seconds * 3 * 2 ** min(model.size, 3)
        self.least_batch_seconds = BATCH_SECONDS_PER_STEP * len(model.steps)
        self._boxes = self._patches = 0  # that the checker will evaluate
        self._seconds_per_box = self._seconds_per_patch = self._patches_timed = 0.0
        self._new_leaves, self._seconds_per_leaf = 0, 0.0  # of expanding the polynomials

    @contextmanager
    def expanding(self, count: int) -> Iterator[None]:
        """Times the polynomials' expansions on the last so many leaves. The checker repeats it."""
        started = time.perf_counter()
        yield
        total = len(self.tree.leaves)
        seconds = time.perf_counter() - started + (total - count) * self._seconds_per_leaf
        self._new_leaves, self._seconds_per_leaf = 0, seconds / total

    def expanding_seconds(self) -> float:
        """Still to come: here for the new leaves, and in the checker for all."""
        return self._seconds_per_leaf * (len(self.tree.leaves) + 2 * self._new_leaves)

    def add(self, worked: Worked) -> None:
        self._new_leaves += len(worked.cells)
        inner = worked.cells.inner
        self._patches += int(((inner.share > 0) & (inner.node == NEW)).sum())
        if outer := worked.outer:
            self._boxes += int((outer.verdicts.verdict == DROP).sum()) + len(outer.sides)

    def splitting_seconds(self, rows: Indices, masks: Indices, wants_inner: bool) -> Array:
        """For each of these leaves. It does not depend on the machine."""
        corners = 2 ** min(self.model.size, 3) * (1 + 2 * wants_inner)
        boxes = self.tree.box_counts()[rows] * self.tree.has_boxes
        seconds = self._weight * SECONDS_PER_BOX * boxes + self._corner_seconds * corners
        return seconds * 2.0 ** np.bitwise_count(masks)

    def room(self) -> int:
        """How many more leaves may be split, within the caps on the file and on memory."""
        self._boxes, self._patches = self.tree.proof_size()
        leaves, n, rows = self.tree.leaves, len(self.model.inputs), self.model.equalities.stop + 1
        if not self.tree.frame.space.is_searchable:
            rows = PART_ROWS
        stored = self._boxes * (1 + 3 * min(n + 1, rows) * 0.7) + 16 * len(leaves)
        stored += self._patches * (40 + 4.2 * leaves.inner.patch[0].size)
        held = 6 * self._boxes * (24 + 4 * rows) + 4 * (
            self.tree.pairs[1].nbytes + leaves.points.nbytes + leaves.inner.patch.nbytes
        )
        used = max(stored / LARGEST_FILE, held / min(MOST_MEMORY, memory_limit() / 4))
        # A leaf that is split costs a few times what the average one has, for each of its children.
        each = 3 * 2 ** min(self.model.size, 3) * used / len(leaves)
        return int((1 - used) / each) if used < 0.97 else 0

    def checking_seconds(self, workers: int = 1) -> float:
        """From the time that a sample of the boxes and of the patches takes here."""
        forms = self._boxes + self._patches * 2 ** min(self.model.size, 3) * (1 + self.model.size)
        staged = stages.seconds if (stages := self.tree.frame.stages) else 0.0
        if forms * self._weight < 20_000:
            return staged / (1 + SHARING * (workers - 1))
        with np.errstate(all="ignore"), until(math.inf):
            if not self._seconds_per_box and self._boxes:
                self._seconds_per_box = self._time_boxes()
            if self._patches > 4 * self._patches_timed:
                self._seconds_per_patch = self._time_patches()
        shared = staged + CHECK_OVERHEAD * self._boxes * self._seconds_per_box
        shared += self._patches * self._seconds_per_patch
        return shared / (1 + SHARING * (workers - 1)) + WRITING_SECONDS * forms

    def _time_boxes(self) -> float:
        frame = self.tree.frame
        if frame.space.box is None or not frame.space.is_searchable:
            return SECONDS_PER_BOX / 4
        sizes = np.linspace(0.4, 0.5, self.model.batch // 2)[:, None, None]
        started = time.perf_counter()
        self.model.over(sizes * frame.space.box, Quadratic if suits(self.model) else Form)
        return (time.perf_counter() - started) / len(sizes)

    def _time_patches(self) -> float:
        inner, m = self.tree.leaves.inner, self.model.size
        own = inner[np.flatnonzero(inner.share > 0)[-max(self.model.patch_batch // 2**m, 1) :]]
        if not len(own):
            return 0.0
        self._patches_timed = (
            self._patches if len(own) * 2**m < self.model.patch_batch / 2 else math.inf
        )
        started = time.perf_counter()
        patches = Patches(self.model, own.patch[:, : 2**m], own.patch[:, 2**m :], 2)
        patches.limits(own.centre, own.half, own.axis, own.normal)
        return FINER_PATCHES * (time.perf_counter() - started) / len(own)
