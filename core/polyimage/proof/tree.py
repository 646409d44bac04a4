"""A partition as it grows. At every moment it can be written out as a valid proof."""

from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.rounded.inner import patch_degree
from polyimage.checker.rounded.partition import MOST_OUTPUTS, SMALLEST_HALF, children_of
from polyimage.checker.rounded.slabs import slab_share
from polyimage.checker.rounded.verdicts import DROP, KEEP, Pairs, handed_down
from polyimage.proof.cells import FILLED, NEW, Cells, Fillings, Worked, witness_count
from polyimage.proof.frame import Frame
from polyimage.proof.packing import pack
from polyimage.proof.stages import Stages
from polyimage.proof.sums import Summed
from polyimage.proof.verdicts import Verdicts
from polyimage.support.arrays import Array, Indices, Mask, inverse

NEAR_SEEDS = 2  # that join the witnesses which a cell inherits


class Split(NamedTuple):
    """Some nodes that were split together."""

    nodes: Indices
    masks: Indices
    first_children: Indices
    # For each child that was not searched, how many boxes it keeps of its parent's; else 0.
    kept_unseen: Indices


class _Growth(NamedTuple):
    """The parts of a tree's next state, still to be joined."""

    numbers: list[Indices]
    sources: list[Indices]
    leaves: list[Cells]
    pairs: list[Pairs]
    splits: list[Split]
    verdicts: list[Verdicts]
    sides: list[Verdicts]
    summed: list[Summed]


class Tree:
    """Nodes are numbered as they are made. `leaves` has a row for each of `numbers`, in order.

    `pairs` holds the boxes of the inputs that a search has kept, by node. A leaf that was made with
    no search uses those of its last ancestor that had one: `sources` names that node.
    `accept` replaces arrays and changes none, so a shallow copy is a snapshot.
    """

    def __init__(self, frame: Frame, has_planes: bool, stages: Stages | None = None) -> None:
        """If there are `stages`, they prove B and all the planes."""
        self.frame, self.has_planes, self.stages = frame, has_planes, stages
        self.has_boxes = has_planes and stages is None
        model, box = frame.reacher.model, frame.space.box
        m, n = model.size, len(model.inputs)
        self._seeds = frame.seeds if len(frame.seeds) else np.zeros((1, n))
        self._seed_images = np.nan_to_num(frame.images(self._seeds)).clip(-1e9, 1e9)
        is_empty = box is None and has_planes
        self.numbers = self.sources = np.zeros(1, dtype=np.int64)
        points = self._seeds[np.arange(witness_count(m)) % len(self._seeds)][None]
        self.leaves = Cells.unbounded(
            np.zeros((1, m)), np.ones((1, m)), points, Fillings.none(model, 1)
        )
        if is_empty:
            self.leaves.offsets[:], self.leaves.outer_share[:] = -np.inf, 0
        elif stages:
            _bound_by_stages(self.leaves, stages)
        self.pairs = (
            (self.numbers[:0], np.zeros((0, 2, n))) if box is None else (self.numbers, box[None])
        )
        self._count = 1
        self._splits: list[Split] = []
        self._verdicts = [
            Verdicts.plain(frame.reacher.model, [(KEEP, 0.0)] * (not is_empty))
        ]  # by node
        self._sides = Verdicts.plain(frame.reacher.model)  # by 2·node + side
        self._summed: list[Summed] = []  # the same, for planes that are proved part by part

    @property
    def volumes(self) -> Array:
        """Of each leaf, as a share of B."""
        return self.leaves.half.prod(axis=1)

    @property
    def can_split(self) -> Mask:
        is_large = self.leaves.half.min(axis=1) > 4 * SMALLEST_HALF
        is_open = (self.leaves.inner.share < FILLED) & (self.leaves.outer_share > 0)
        return is_large & is_open & (len(self.frame.region) <= MOST_OUTPUTS)

    def box_counts(self) -> Indices:
        return np.bincount(self.pairs[0], minlength=self._count)[self.sources]

    def proof_size(self) -> tuple[int, int]:
        """How many boxes and patches the checker will evaluate."""
        verdicts = [*self._verdicts, self._sides, *(v for s in self._summed for v in s.verdicts)]
        patches = np.unique(self.leaves.inner.node[self.leaves.inner.share > 0])
        return sum(int((each.verdict == DROP).sum()) for each in verdicts), len(patches)

    def children(self, rows: Indices, masks: Indices) -> tuple[Cells, Indices]:
        """Of these leaves, with their parents' patches and no planes; and those not yet filled."""
        own = self.leaves[rows]
        parent, centre, half = children_of(own.centre, own.half, masks)
        inner = own.inner[parent].handed_to(centre, half)
        cells = Cells.unbounded(centre, half, own.points[parent], inner)
        return cells, np.flatnonzero(inner.share < FILLED)

    def boxes_of(self, rows: Indices) -> Pairs:
        """For each of these leaves in turn, a copy of its boxes."""
        return handed_down(self.pairs, self.sources[rows])

    def near_seeds(self, places: Array) -> Array:
        """(k, NEAR_SEEDS, n): the seeds whose images are nearest."""
        scores = (self._seed_images**2).sum(axis=1) - 2 * places @ self._seed_images.T
        return self._seeds[
            np.argpartition(scores, min(NEAR_SEEDS, len(self._seeds) - 1), axis=1)[:, :NEAR_SEEDS]
        ]

    def accept(self, done: list[Worked]) -> None:
        """Replace leaves with their children."""
        stays = np.ones(len(self.numbers), dtype=bool)
        for worked in done:
            stays[worked.rows] = False
        is_leaf = np.zeros(self._count, dtype=bool)
        is_leaf[self.numbers[stays]] = True
        is_side = is_leaf.repeat(2).take  # only a leaf's sides need proofs
        grown = _Growth(
            [self.numbers[stays]],
            [self.sources[stays]],
            [self.leaves[stays]],
            [],
            [*self._splits],
            [*self._verdicts],
            [self._sides[is_side(self._sides.region)]],
            [Summed.joined(self._summed).where(is_side)] if self._summed else [],
        )
        count, box_counts = self._count, self.box_counts()
        for worked in done:
            self._add_children(grown, worked, count, box_counts)
            count += len(worked.cells)
        self.numbers, self.sources = np.concatenate(grown.numbers), np.concatenate(grown.sources)
        is_source = np.zeros(count, dtype=bool)
        is_source[self.sources] = True
        own = np.flatnonzero(is_source[self.pairs[0]])
        kept = self.pairs[0][own], self.pairs[1].take(own, axis=0)
        owners, boxes = zip(kept, *grown.pairs, strict=True)
        self.pairs = np.concatenate(owners), np.concatenate(boxes)
        self.leaves, self._sides = Cells.joined(grown.leaves), Verdicts.joined(grown.sides)
        self._splits, self._verdicts, self._summed = grown.splits, grown.verdicts, grown.summed
        self._count = count

    def refill(self, rows: Indices, inner: Fillings) -> None:
        """Give these leaves new patches. They keep their planes."""
        self.leaves = leaves = self.leaves[np.arange(len(self.leaves))]
        leaves.inner[rows], leaves.awaits_patch[rows] = inner, False
        is_new = (leaves.inner.node == NEW) & (leaves.inner.share > 0)
        leaves.inner.node[is_new] = self.numbers[is_new]

    def restage(self, stages: Stages) -> None:
        """Take the planes from these stages, which are for the same B. The patches stay."""
        self.stages, self.leaves = stages, self.leaves[np.arange(len(self.leaves))]
        self.leaves.offsets[:], self.leaves.outer_share[:] = [-np.inf, np.inf], 1
        _bound_by_stages(self.leaves, stages)

    def _add_children(
        self, grown: _Growth, worked: Worked, first: int, box_counts: Indices
    ) -> None:
        cells, inner, outer = worked.cells, worked.cells.inner, worked.outer
        counts = 2 ** np.bitwise_count(worked.masks).astype(np.int64)
        numbers, parents = first + np.arange(len(cells)), np.repeat(worked.rows, counts)
        kept_unseen = box_counts[parents] * (outer is None)
        firsts = first + counts.cumsum() - counts
        grown.splits.append(Split(self.numbers[worked.rows], worked.masks, firsts, kept_unseen))
        grown.numbers.append(numbers)
        grown.sources.append(self.sources[parents] if outer is None else numbers)
        grown.leaves.append(cells)
        inner.node = np.where((inner.node == NEW) & (inner.share > 0), numbers, inner.node)
        if self.stages:
            _bound_by_stages(cells, self.stages)
        if outer is None:
            return
        # A cell that is filled will not be split, and claims nothing from outside.
        cells.offsets[inner.share >= FILLED] = -np.inf, np.inf
        cells.outer_share[inner.share >= FILLED] = 1
        is_open, nodes = inner.share[worked.open] < FILLED, numbers[worked.open]
        (owner, boxes), own = outer.kept, np.flatnonzero(is_open[outer.kept[0]])
        grown.pairs.append((nodes[owner[own]], boxes.take(own, axis=0)))
        grown.verdicts.append(outer.verdicts[is_open[outer.verdicts.region]].renamed(nodes.take))
        is_open, keys = is_open.repeat(2), (2 * nodes[:, None] + [0, 1]).ravel()
        grown.sides.append(outer.sides[is_open[outer.sides.region]].renamed(keys.take))
        if worked.summed is not None:
            grown.summed.append(worked.summed.where(is_open.take).renamed(keys.take))

    def to_data(self) -> dict[str, Any]:
        masks, first = np.zeros((2, self._count), dtype=np.int64)
        for nodes, own, children, _ in self._splits:
            masks[nodes], first[nodes] = own, children
        levels = [np.zeros(1, dtype=np.int64)]
        while len(split := levels[-1][masks[levels[-1]] > 0]):
            counts = 2 ** np.bitwise_count(masks[split]).astype(np.int64)
            levels.append(
                np.repeat(first[split] - counts.cumsum() + counts, counts) + np.arange(counts.sum())
            )
        order = np.concatenate(levels)
        leaves = self.leaves[np.searchsorted(self.numbers, order[masks[order] == 0])]
        return {
            "box": [list(map(str, ends)) for ends in self.frame.region],
            **self.frame.space.to_data(),
            "splits": pack(masks[order], "u1"),
            "outer": self._outer_data(order, masks[order] == 0, leaves),
            "inner": _inner_data(
                leaves.inner, inverse(order), patch_degree(self.frame.reacher.model)
            ),
            "attained": None,
        }

    def _outer_data(self, order: Indices, is_leaf: Any, leaves: Cells) -> dict[str, Any] | None:
        if not self.has_planes:
            return None
        has_plane = np.isfinite(leaves.offsets).any(axis=1, keepdims=True)
        planes = {
            "normals": pack(leaves.normal * has_plane, "<f8"),
            "offsets": pack(leaves.offsets, "<f8"),
        }
        return planes | (self.stages.to_data() if self.stages else self._boxes_data(order, is_leaf))

    def _passed_on(self) -> Verdicts:
        """A node with no search keeps all its parent's boxes, if a node below it needs them."""
        is_needed, counts = np.zeros(self._count, dtype=bool), np.zeros(self._count, dtype=np.int64)
        for verdicts in self._verdicts:
            is_needed[verdicts.region] = True
        for nodes, _, firsts, kept in reversed(self._splits):
            children = slice(firsts[0], firsts[0] + len(kept))
            is_needed[nodes] |= np.logical_or.reduceat(is_needed[children], firsts - firsts[0])
            counts[children] = kept * is_needed[children]
        return Verdicts.keeping(self.frame.reacher.model, np.repeat(np.arange(self._count), counts))

    def _boxes_data(self, order: Indices, is_leaf: Any) -> dict[str, Any]:
        frame, place, rank = self.frame, inverse(order), is_leaf.cumsum() - 1
        count, reacher = 2 * len(frame.region), frame.reacher

        def number(keys: Indices) -> Indices:
            """Of a leaf's side, among the sides of B and of all leaves."""
            return count + 2 * rank[place[keys // 2]] + keys % 2

        by_node = [*self._verdicts, self._passed_on()]
        verdicts = [
            Verdicts.plain(reacher.model, frame.space.verdicts),
            (frame.beyond or Verdicts.plain(reacher.model)).renamed(lambda side: 1 + side),
            *(each.renamed(lambda node: 1 + count + place[node]) for each in by_node),
            self._sides.renamed(lambda keys: 1 + len(order) + number(keys)),
        ]
        regions = 1 + count + len(order) + 2 * int(is_leaf.sum())
        data = {
            "start": pack(frame.space.start[None], "<f8"),
            **Verdicts.joined(verdicts).to_data(regions, reacher.degree_of_forms(frame.by_nodes)),
        }
        summed = [each.renamed(number) for each in self._summed]
        summed += [frame.summed] if frame.summed else []
        if frame.sums and any(len(each.keys) for each in summed):
            data["sums"] = frame.sums.to_data(Summed.joined(summed))
        return data


def _bound_by_stages(cells: Cells, stages: Stages) -> None:
    """Here and not in a worker, which would have to be sent the whole grid."""
    own = cells[rows := np.flatnonzero(cells.inner.share < FILLED)]
    own.likely_share, normal = stages.slopes(own.centre, own.half)
    own.normal = np.where(own.normal.any(axis=1, keepdims=True), own.normal, normal)
    own.offsets = stages.offsets(own.centre, own.half, own.normal)
    own.outer_share = slab_share(own.normal, own.offsets, 1)
    cells[rows] = own


def _inner_data(inner: Fillings, place: Indices, degree: int) -> dict[str, Any] | None:
    rows = np.flatnonzero(inner.share > 0)
    if not len(rows):
        return None
    cells, first, sources = np.unique(
        place[inner.node[rows]], return_index=True, return_inverse=True
    )
    leaves, rows = rows, rows[first]
    return {
        "leaves": pack(leaves, "<u4"),
        "sources": pack(sources, "<u4"),
        "cells": pack(cells, "<u4"),
        "axes": pack(inner.axis[rows], "u1"),
        "normals": pack(inner.normal[rows], "<f8"),
        "limits": pack(inner.limits[rows], "<f8"),
        "pieces": pack(inner.pieces[rows], "u1"),
        "degree": degree,
        "patches": pack(inner.patch[rows], "<f8"),
    }
