"""A partition as it grows. At every moment it can be written out as a valid proof."""

from typing import Any

import numpy as np

from polyimage.checker.rounded.partition import MOST_OUTPUTS, SMALLEST_HALF, children_of, slab_share
from polyimage.checker.rounded.verdicts import DROP, KEEP, handed_down
from polyimage.proof.verdicts import Outcome, Verdicts
from polyimage.provers.boxes.cell_task import FILLED, Batch, Cells, Worked, witness_count
from polyimage.proof.frame import Frame
from polyimage.proof.packing import pack
from polyimage.provers.patches.filling import NEW, Fillings
from polyimage.provers.stages.marking import Stages
from polyimage.proof.sums import Summed
from polyimage.support.arrays import Array, Indices, Mask, inverse

NEAR_SEEDS = 2  # that join the witnesses which a cell inherits


class Tree:
    """Nodes are numbered as they are made. `leaves` has a row for each of `numbers`, in order."""

    def __init__(self, frame: Frame, has_planes: bool) -> None:
        self.frame, self.has_boxes = frame, has_planes and frame.stages is None
        model, box = frame.reacher.model, frame.space.box
        m, n = model.size, len(model.inputs)
        self._seeds = frame.seeds if len(frame.seeds) else np.zeros((1, n))
        self._seed_images = np.nan_to_num(frame.images(self._seeds)).clip(-1e9, 1e9)
        is_empty = box is None and has_planes
        self.numbers = np.zeros(1, dtype=np.int64)
        points = self._seeds[np.arange(witness_count(m)) % len(self._seeds)][None]
        self.leaves = Cells.unbounded(
            np.zeros((1, m)), np.ones((1, m)), points, Fillings.none(model, 1)
        )
        if is_empty:
            self.leaves.offsets[:], self.leaves.outer_share[:] = -np.inf, 0
        elif frame.stages:
            _bound_by_stages(self.leaves, frame.stages)
        self.pairs = (
            (self.numbers[:0], np.zeros((0, 2, n))) if box is None else (self.numbers, box[None])
        )
        self._count = 1
        self._splits: list[tuple[Indices, Indices, Indices]] = []  # node, mask, its first child
        self._verdicts = [Verdicts.plain(frame.reacher, [(KEEP, 0.0)] * (not is_empty))]  # by node
        self._sides = Verdicts.plain(frame.reacher)  # by 2·node + side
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
        return np.bincount(self.pairs[0], minlength=self._count)[self.numbers]

    def proof_size(self) -> tuple[int, int]:
        """How many boxes and patches the checker will evaluate."""
        verdicts = [*self._verdicts, self._sides, *(v for s in self._summed for v in s.verdicts)]
        patches = np.unique(self.leaves.inner.node[self.leaves.inner.share > 0])
        return sum(int((each.verdict == DROP).sum()) for each in verdicts), len(patches)

    def batch(
        self, rows: Indices, masks: Indices, wants_inner: bool, slack: float, seconds: float
    ) -> Batch:
        """For the children of these leaves."""
        own = self.leaves[rows]
        parent, centre, half = children_of(own.centre, own.half, masks)
        inner = own.inner[parent].handed_to(centre, half)
        cells = Cells.unbounded(centre, half, own.points[parent], inner)
        open_ = np.flatnonzero(inner.share < FILLED)
        seeds, numbers = self.near_seeds(own.centre)[parent[open_]], self.numbers[rows][parent]
        pairs = handed_down(self.pairs, numbers[open_]) if self.has_boxes else None
        return Batch(
            self.frame.reacher,
            self.frame.sums,
            cells,
            open_,
            seeds,
            pairs,
            wants_inner,
            slack,
            seconds,
        )

    def divide(self, rows: Indices, masks: Indices) -> None:
        """Split with no search, which suits a tree that has no planes yet, or has stages."""
        batch = self.batch(rows, masks, False, 0, 0)
        outer = batch.pairs and Outcome.keeping(batch.reacher, len(batch.open), batch.pairs)
        self.accept([(rows, masks, Worked(batch.cells, batch.open, outer, None, 0.0))])

    def near_seeds(self, places: Array) -> Array:
        """(k, NEAR_SEEDS, n): the seeds whose images are nearest."""
        scores = (self._seed_images**2).sum(axis=1) - 2 * places @ self._seed_images.T
        return self._seeds[
            np.argpartition(scores, min(NEAR_SEEDS, len(self._seeds) - 1), axis=1)[:, :NEAR_SEEDS]
        ]

    def accept(self, done: list[tuple[Indices, Indices, Worked]]) -> None:
        """Replace these leaves, split by these masks, with their children."""
        stays = np.ones(len(self.numbers), dtype=bool)
        for rows, _, _ in done:
            stays[rows] = False
        node_stays = np.zeros(self._count, dtype=bool)
        node_stays[self.numbers] = stays
        own = np.flatnonzero(node_stays[self.pairs[0]])
        is_leaf = node_stays.repeat(2).take

        numbers = [self.numbers[stays]]
        leaves = [self.leaves[stays]]
        pairs = [(self.pairs[0][own], self.pairs[1].take(own, axis=0))]
        splits = [*self._splits]
        verdicts = [*self._verdicts]
        sides = [self._sides[is_leaf(self._sides.region)]]
        summed = [Summed.joined(self._summed).where(is_leaf)] if self._summed else []
        count = self._count
        for rows, masks, worked in done:
            counts = 2 ** np.bitwise_count(masks).astype(np.int64)
            splits.append((self.numbers[rows], masks, count + counts.cumsum() - counts))
            numbers.append(count + np.arange(len(worked.cells)))
            leaves.append(worked.cells)
            inner = worked.cells.inner
            inner.node = np.where((inner.node == NEW) & (inner.share > 0), numbers[-1], inner.node)
            if stages := self.frame.stages:
                _bound_by_stages(worked.cells, stages)
            if outer := worked.outer:
                # A cell that is filled will not be split, and claims nothing from outside.
                worked.cells.offsets[inner.share >= FILLED] = -np.inf, np.inf
                worked.cells.outer_share[inner.share >= FILLED] = 1
                is_open, nodes = inner.share[worked.open] < FILLED, count + worked.open
                (owner, boxes), own = outer.kept, np.flatnonzero(is_open[outer.kept[0]])
                pairs.append((nodes[owner[own]], boxes.take(own, axis=0)))
                verdicts.append(outer.verdicts[is_open[outer.verdicts.region]].renamed(nodes.take))
                is_open, keys = is_open.repeat(2), (2 * nodes[:, None] + [0, 1]).ravel()
                sides.append(outer.sides[is_open[outer.sides.region]].renamed(keys.take))
                if worked.summed is not None:
                    summed.append(worked.summed.where(is_open.take).renamed(keys.take))
            count += len(worked.cells)
        vars(self).update(  # all at once, in case of Ctrl-C
            numbers=np.concatenate(numbers),
            leaves=Cells.joined(leaves),
            pairs=tuple(map(np.concatenate, zip(*pairs, strict=True))),
            _splits=splits,
            _verdicts=verdicts,
            _sides=Verdicts.joined(sides),
            _summed=summed,
            _count=count,
        )

    def to_data(self) -> dict[str, Any]:
        masks, first = np.zeros((2, self._count), dtype=np.int64)
        for nodes, own, children in self._splits:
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
            "inner": _inner_data(leaves.inner, inverse(order)),
            "attained": None,
        }

    def _outer_data(self, order: Indices, is_leaf: Any, leaves: Cells) -> dict[str, Any] | None:
        if not (self.has_boxes or self.frame.stages):
            return None
        has_plane = np.isfinite(leaves.offsets).any(axis=1, keepdims=True)
        planes = {
            "normals": pack(leaves.normal * has_plane, "<f8"),
            "offsets": pack(leaves.offsets, "<f8"),
        }
        if stages := self.frame.stages:
            return planes | {"stages": stages.data}
        return planes | self._boxes_data(order, is_leaf)

    def _boxes_data(self, order: Indices, is_leaf: Any) -> dict[str, Any]:
        frame, place, rank = self.frame, inverse(order), is_leaf.cumsum() - 1
        count, reacher = 2 * len(frame.region), frame.reacher

        def number(keys: Indices) -> Indices:
            """Of a leaf's side, among the sides of B and of all leaves."""
            return count + 2 * rank[place[keys // 2]] + keys % 2

        verdicts = [
            Verdicts.plain(reacher, frame.space.verdicts),
            (frame.beyond or Verdicts.plain(reacher)).renamed(lambda side: 1 + side),
            *(each.renamed(lambda node: 1 + count + place[node]) for each in self._verdicts),
            self._sides.renamed(lambda keys: 1 + len(order) + number(keys)),
        ]
        regions = 1 + count + len(order) + 2 * int(is_leaf.sum())
        data = {
            "start": pack(frame.space.start[None], "<f8"),
            **Verdicts.joined(verdicts).to_data(regions, reacher.degree),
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


def _inner_data(inner: Fillings, place: Indices) -> dict[str, str] | None:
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
        "patches": pack(inner.patch[rows], "<f8"),
    }
