"""The region B with its cells, and the volumes that they prove."""

import math
from copy import copy
from functools import cached_property

import numpy as np

from polyimage.checker.claim import Claim
from polyimage.checker.rounded.expansions import Expansions
from polyimage.checker.rounded.slabs import furthest
from polyimage.points.attained import AttainedFront
from polyimage.points.principal_axes import axes_text
from polyimage.proof.cells import Fillings, Worked
from polyimage.proof.costs import checking_work
from polyimage.proof.frame import Frame
from polyimage.proof.measuring import measuring_splits
from polyimage.proof.polynomials import Polynomials
from polyimage.proof.stages import Stages
from polyimage.proof.tree import Tree
from polyimage.proof.units import region_volume
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.work import spend_on_arrays, spent, unmetered

MOST_HALVED = 3  # axes of one leaf at a time


class Partition:
    """It never changes. Its arrays have a row for each leaf, and hold volumes as shares of B."""

    def __init__(
        self,
        tree: Tree,
        polynomials: Polynomials | None = None,
        attained: AttainedFront | None = None,
        earlier: "Partition | None" = None,
    ) -> None:
        """`earlier` has the same polynomials, so what they give its leaves is reused."""
        self.tree, self.frame, self.leaves = tree, tree.frame, tree.leaves
        self.polynomials, self.attained = polynomials, attained
        spend_on_arrays(300, len(tree.leaves))  # also for the questions, which look at each leaf
        self._expand(earlier)
        # Each leaf takes the better of its planes and the polynomials.
        self.between_planes = tree.volumes * self.leaves.outer_share
        least, most = self._within[:, tree.numbers]
        self.outer = np.minimum(self.between_planes, most)
        # What smaller leaves might yet show to be outside.
        self.doubt = (self.outer - least).clip(0)
        self.inner = tree.volumes * self.leaves.inner.share

    @staticmethod
    def on(frame: Frame, has_planes: bool) -> "Partition":
        return Partition(Tree(frame, has_planes))

    def _expand(self, earlier: "Partition | None") -> None:
        """Set `_within`: by node, about the least and the most that the polynomials enclose."""
        leaves, numbers, before = self.leaves, self.tree.numbers, spent()
        if earlier is None:
            cells = self.polynomials.cells if self.polynomials else None
            self._expansions: Expansions = Expansions(self.claim, cells, self.frame.region)
            known, self._expanding_work = np.zeros((2, 0)), 0.0
        else:
            self._expansions = earlier._expansions
            known, self._expanding_work = earlier._within, earlier._expanding_work
        new = slice(np.searchsorted(numbers, known.shape[1]), None)
        self._within: Array = np.pad(known, ((0, 0), (0, numbers[-1] + 1 - known.shape[1])))
        self._within[:, numbers[new]] = self._expansions.of_leaves(
            leaves.centre[new], leaves.half[new], leaves.outer_share[new]
        )
        self._expanding_work += spent() - before

    def split(self, done: list[Worked]) -> "Partition":
        tree = copy(self.tree)
        tree.accept(done)
        return Partition(tree, self.polynomials, self.attained, self)

    def refilled(self, rows: Indices, inner: Fillings) -> "Partition":
        tree = copy(self.tree)
        tree.refill(rows, inner)
        return Partition(tree, self.polynomials, self.attained, self)

    def restaged(self, stages: Stages) -> "Partition":
        tree = copy(self.tree)
        tree.restage(stages)
        return Partition(tree, self.polynomials, self.attained)

    def halved(self, rows: Indices, masks: Indices) -> "Partition":
        """Split with no search. The new leaves have no planes, unless stages give them."""
        return self.split([Worked(rows, masks, *self.tree.children(rows, masks))])

    def cut_by(self, polynomials: Polynomials | None) -> "Partition":
        if polynomials is self.polynomials:
            return self
        return Partition(self.tree, polynomials, self.attained)

    def with_front(self, attained: AttainedFront) -> "Partition":
        return Partition(self.tree, self.polynomials, attained, self)

    @property
    def claim(self) -> Claim:
        return Claim(self.frame.space.problem, axes_text(self.frame.axes))

    @cached_property
    def whole_volume(self) -> float:
        """Of B. This and the next two are in the user's units."""
        return region_volume(self.frame.axes, self.frame.region)

    @property
    def volume(self) -> float:
        """Of the enclosure."""
        return self.whole_volume * float(self.outer.sum())

    @property
    def inner_volume(self) -> float:
        return self.whole_volume * float(self.inner.sum())

    @property
    def proved_error(self) -> float:
        inner, outer = self.inner.sum(), self.outer.sum()
        return float(outer / inner - 1) if inner else math.inf if outer else 0.0

    @property
    def likely_image(self) -> Array:
        """In each leaf, as far as its witnesses suggest."""
        return np.minimum(self.tree.volumes * self.leaves.likely_share, self.outer)

    def square_masks(self, rows: Indices) -> Indices:
        """For each of these leaves, the axes to halve so that its children are about square."""
        return longest_axes(self.leaves.half[rows] / self.frame.cell_shape)

    def best_corners(self, signs: Array) -> Array:
        """For each leaf, the least that each sign times its unit coordinate can be there."""
        leaves = self.leaves
        planes = leaves.centre, leaves.half, leaves.normal, leaves.offsets
        return -np.array([furthest(-direction, *planes) for direction in np.diag(signs)]).T

    @property
    def has_programs(self) -> bool:
        return self.polynomials is not None and bool(self.polynomials.programs)

    @property
    def polynomials_lead(self) -> bool:
        """Whether they take more off the planes' enclosure than seems left to take."""
        taken, left = self.between_planes - self.outer, self.outer - self.likely_image
        return self.has_programs and bool(taken.sum() > left.sum())

    @property
    def stands_alone(self) -> bool:
        """Whether its B and its planes are proved without the polynomials."""
        return self.tree.has_planes and not self.frame.space.rests_on_programs

    @cached_property
    def measuring_splits(self) -> Indices | None:
        """If B is still one cell, and only polynomials cut it: cells on which to measure them."""
        if self.tree.has_planes or len(self.leaves) > 1:
            return None
        with unmetered():
            return measuring_splits(self._expansions, len(self.frame.region))

    @property
    def checking_work(self) -> float:
        own = self.polynomials.checking_work if self.polynomials else 0.0
        return own + self._expanding_work + checking_work(self.tree)

    def enclosed_volumes(self, centre: Array, half: Array) -> Array:
        """The most that the polynomials enclose in each of these boxes."""
        return self._expansions.volumes(centre - half, centre + half)[1]

    def polynomials_allow(self, points: Array) -> Mask:
        """For points in unit coordinates, without regard to rounding. The region counts too."""
        is_in_region = np.linalg.norm(points, 2 if self.frame.is_round else np.inf, axis=1) <= 1
        if self.polynomials is None:
            return is_in_region
        enclosure = self.polynomials.enclosure
        moved = enclosure.units.moved_from(self.frame.region, points)
        return is_in_region & (enclosure.slack(moved) >= 0)


def longest_axes(sides: Array) -> Indices:
    """As masks: a few axes of each leaf, none under half as long as its longest."""
    ranks = np.argsort(np.argsort(-sides, axis=1, kind="stable"), axis=1)
    is_halved = (ranks < MOST_HALVED) & (2 * sides > sides.max(axis=1, keepdims=True))
    return is_halved @ 2 ** np.arange(sides.shape[1])
