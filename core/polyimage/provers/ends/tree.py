"""Branch and bound: for each end a tree of boxes, in which those that reach furthest are cut."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.extremes.halving import LEAF
from polyimage.checker.rounded.forms import middle_and_radius
from polyimage.checker.rounded.verdicts import halves
from polyimage.engine.budget import CHECKING_SHARE
from polyimage.proof.ends import Evidence, Setting
from polyimage.proof.packing import pack
from polyimage.proof.verdicts import Verdicts
from polyimage.provers.boxes.search import THINNEST
from polyimage.provers.ends.options import OPTIONS
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.support.tables import Table
from polyimage.work import spend_on_arrays, spent

NO_AXIS = -1
STARVED = 1e3  # a side that is relatively so much wider than the advised one is cut in its place


@dataclass
class Bounded(Table):
    """What is found for each box."""

    top: Array
    floor: Array  # points that do not beat this may have been left out of `box`
    box: Array  # its columns are the inputs, and any more that the bounder gave the root
    hint: np.ndarray  # (k, any), for the checker
    point: Array  # inputs at which the end may be greatest
    scores: Array  # of the columns, for branching
    cut_at: Array  # for each column; NaN for the middle


class Bounder(Protocol):
    fewest: int  # boxes that are worth a round

    def root(self, box: Array) -> Array: ...

    def bound(self, boxes: Array, ends: Indices, targets: Array) -> Bounded: ...

    def to_data(self, hints: np.ndarray, is_leaf: Mask) -> dict[str, Any]: ...


@dataclass
class Leaves(Table):
    number: Indices
    end: Indices
    top: Array  # the least that it or an ancestor proves
    floor: Array  # the highest of its own and its ancestors'
    box: Array
    point: Array
    axis: Indices
    at: Array


@dataclass
class Records(Table):
    """A row for every box, by its number. The two halves of a box have numbers in a row."""

    parent: Indices
    top: Array  # what it proves by itself
    hint: np.ndarray
    axis: Indices
    at: Array


@dataclass(frozen=True)
class Tree:
    setting: Setting
    bounder: Bounder
    roots: Indices  # their ends
    widths: Array  # of the columns at the roots, against which a box's sides are measured
    leaves: Leaves
    records: tuple[Records, ...]
    work: float

    @staticmethod
    def planted(setting: Setting, bounder: Bounder, ends: Indices, targets: Array) -> "Tree":
        space, count, before = setting.space, len(ends), spent()
        box = np.ones_like(space.start) if space.box is None else space.box
        unknown = np.full(count, np.inf)
        seeds = Leaves(
            np.full(count, -1),
            ends,
            unknown * (-1 if space.box is None else 1),
            -unknown,
            np.tile(bounder.root(box), (count, 1, 1)),
            *np.zeros((3, count)),
        )
        found = bounder.bound(seeds.box, ends, targets[ends])
        widths = found.box.sum(axis=1).max(axis=0)  # the further columns are bounded only now
        widths[: box.shape[1]] = box.sum(axis=0)
        leaves, records = _listed(setting, widths, seeds, found, 0)
        return Tree(setting, bounder, ends, widths, leaves, (records,), spent() - before)

    @property
    def size(self) -> int:
        return 2 * len(self.leaves) - len(self.roots)

    @property
    def tops(self) -> Array:
        tops = np.full(2 * self.setting.claim.size, np.inf)
        tops[self.roots] = -np.inf
        np.maximum.at(tops, self.leaves.end, self.leaves.top)
        return tops

    @property
    def is_full(self) -> bool:
        return self.size > OPTIONS.most_boxes or 2 * self.leaves.box.size > OPTIONS.most_numbers

    def worth_cutting(self, targets: Array) -> Indices:
        """The leaves above their targets, those nearest to the top of their end first."""
        leaves = self.leaves
        spend_on_arrays(20, 3 * len(leaves))
        rows = np.flatnonzero((leaves.top > targets[leaves.end]) & (leaves.axis != NO_AXIS))
        tops, ends = leaves.top[rows], leaves.end[rows]
        lags = (self.tops[ends] - tops) / (self.tops - targets)[ends]
        return rows[np.lexsort((-tops, np.nan_to_num(lags, nan=0.0)))]

    def grown(self, targets: Array, work: float) -> "Tree":
        """By rounds of cuts, until they have taken this much."""
        tree, last_work = self, self.work + work
        while tree.work < last_work and not tree.is_full:
            before = spent()
            if not len(rows := tree.worth_cutting(targets)):
                break
            count = np.clip(len(rows) // 2, self.bounder.fewest, OPTIONS.most_at_once)
            tree = tree._cut(rows[:count], targets)
            tree = replace(tree, work=tree.work + spent() - before)
        return tree

    def _cut(self, rows: Indices, targets: Array) -> "Tree":
        afford()
        spend_on_arrays(20, self.leaves.box.size / 4)
        parents, stays = self.leaves[rows], np.ones(len(self.leaves), dtype=bool)
        stays[rows] = False
        seeds = parents[np.arange(len(rows)).repeat(2)]
        seeds.box = halves(parents.box, parents.axis, parents.at)
        found = self.bounder.bound(seeds.box, seeds.end, targets[seeds.end])
        leaves, records = _listed(self.setting, self.widths, seeds, found, self.size)
        leaves = Leaves.joined([self.leaves[stays], leaves])
        return replace(self, leaves=leaves, records=(*self.records, records))

    def evidence(self) -> Evidence:
        return Evidence(self.setting, self.tops, self._to_data, CHECKING_SHARE * self.work)

    def _to_data(self, ends: Indices) -> dict[str, Any]:
        """A box that proves its end's top by itself is a leaf of the proof, though it was cut."""
        records, tops, space = Records.joined(self.records), self.tops, self.setting.space
        first_half = np.zeros(len(records), dtype=np.int64)
        later = np.arange(len(self.roots), len(records), 2)
        first_half[records.parent[later]] = later
        level, levels, are_cut = np.searchsorted(self.roots, ends), [], []
        while len(level):
            is_cut = (records.top[level] > tops[ends]) & (first_half[level] > 0)
            levels.append(level)
            are_cut.append(is_cut)
            level = (first_half[level[is_cut], None] + np.arange(2)).ravel()
            ends = ends[is_cut].repeat(2)
        kept, is_cut = records[np.concatenate(levels)], np.concatenate(are_cut)
        return {
            "kind": "boxes",
            "start": pack(space.start[None], "<f8"),
            "shaving": Verdicts.plain(self.setting.model, space.verdicts).to_data(1, 1),
            "verdicts": pack(np.where(is_cut, 1 + kept.axis, LEAF), "<u2"),
            "cuts": pack(kept.at[is_cut], "<f8"),
            **self.bounder.to_data(kept.hint, ~is_cut),
        }


def _listed(
    setting: Setting, widths: Array, seeds: Leaves, found: Bounded, first: int
) -> tuple[Leaves, Records]:
    """`seeds` are the new boxes, each with the other fields of its parent."""
    spend_on_arrays(50, seeds.box.size / 2)
    own = np.maximum(found.top, seeds.floor)
    axis, at = _next_cuts(setting, widths, found)
    leaves = Leaves(
        first + np.arange(len(seeds)),
        seeds.end,
        np.minimum(own, seeds.top),
        np.maximum(found.floor, seeds.floor),
        found.box,
        found.point,
        axis,
        at,
    )
    return leaves, Records(seeds.number, own, found.hint, axis, at)


def _next_cuts(setting: Setting, widths: Array, found: Bounded) -> tuple[Indices, Array]:
    each, is_whole = np.arange(len(found)), np.zeros(len(widths), dtype=bool)
    is_whole[: len(setting.model.whole)] = setting.model.whole
    boxes = np.where(is_whole, np.floor(found.box), found.box)
    middle, radius = middle_and_radius(boxes.transpose(1, 0, 2))
    shares = np.nan_to_num(radius / widths) * (radius > THINNEST * abs(middle))
    scores = np.nan_to_num(found.scores) * shares**OPTIONS.width_power
    axis, widest = scores.argmax(axis=1), shares.argmax(axis=1)
    # A column with no score is not at fault, unless none has one.
    starved = np.where(scores > 0, shares, 0).argmax(axis=1)
    axis = np.where(shares[each, starved] > STARVED * shares[each, axis], starved, axis)
    axis = np.where(scores[each, axis] > 0, axis, widest)
    middle, radius, advised = (table[each, axis] for table in (middle, radius, found.cut_at))
    at = np.where(abs(advised - middle) < radius, advised, middle)
    at = np.where(is_whole[axis], np.floor(middle) + 0.5, at)
    return np.where(shares[each, axis] > 0, axis, NO_AXIS), at
