"""The enclosure as a set: a tree of boxes with polynomial inequalities, and membership in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import fmpq

from polyimage.checker.claim import Ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.numerals import rational
from polyimage.proof.chebyshev import EPSILON, ChebyshevSeries
from polyimage.proof.units import Units
from polyimage.support.arrays import Array, Indices, Mask


@dataclass(eq=False)
class Node:
    """A leaf stands for its box, cut by its own and all its ancestors' inequalities."""

    steps: list[dict[str, Any]]
    ranges: Ranges | None  # None once it is proved empty
    inequalities: list[Poly] = field(default_factory=list)
    split: tuple[int, fmpq, Node, Node] | None = None  # axis, cut, below, above

    def leaves(self) -> Iterator[Node]:
        if self.ranges is not None and self.split is None:
            yield self
        for child in self.split[2:] if self.ranges is not None and self.split else ():
            yield from child.leaves()

    def to_data(self) -> dict[str, Any]:
        if self.ranges is None:
            return {"steps": self.steps, "box": None}
        data = {
            "steps": self.steps,
            "box": [[str(low), str(high)] for low, high in self.ranges],
            "inequalities": [poly.to_data() for poly in self.inequalities],
            "split": None,
        }
        if self.split:
            axis, cut, *halves = self.split
            data["split"] = {"axis": axis, "at": str(cut), "cells": [n.to_data() for n in halves]}
        return data

    @staticmethod
    def from_data(data: Mapping[str, Any]) -> Node:
        if data["box"] is None:
            return Node(data["steps"], None)
        ranges = tuple((rational(low), rational(high)) for low, high in data["box"])
        node = Node(data["steps"], ranges, [Poly.from_data(p) for p in data["inequalities"]])
        if split := data["split"]:
            below, above = map(Node.from_data, split["cells"])
            node.split = split["axis"], rational(split["at"]), below, above
        return node


class Enclosure:
    """Points are in B's unit coordinates unless a method says otherwise."""

    def __init__(
        self,
        root: Node,
        region: Ranges,
        is_round: bool,
        axes: Sequence[Sequence[fmpq]],
        coordinates: Sequence[int],
    ) -> None:
        self.root, self.region, self.is_round = root, region, is_round
        self.coordinates = list(coordinates)
        self._series: dict[tuple[int, int], tuple[ChebyshevSeries, Poly, Ranges]] = {}
        self.units = Units(axes, region)

    def unit_box(self, ranges: Ranges) -> Array:
        """(2, m): the lower and upper corner."""
        pairs = zip(ranges, self.region, strict=True)
        ends = [[float((2 * x - a - b) / (b - a)) for x in own] for own, (a, b) in pairs]
        return np.array(ends).T

    def contains(self, points: Array) -> Mask:
        """In the user's units. False only if nothing within two ulps lies in the enclosure."""
        inside = np.zeros(len(points), dtype=bool)
        with np.errstate(all="ignore"):
            unit, doubt = self.units.to_unit(points)
            candidates = np.isfinite(points).all(axis=1)
            if self.is_round:
                nearest = np.maximum(abs(unit) - doubt, 0)
                candidates &= (nearest**2).sum(axis=1) <= 1 + 8 * len(self.coordinates) * EPSILON
            self._mark(self.root, unit, doubt, np.flatnonzero(candidates), inside)
        return inside

    def _mark(self, node: Node, unit: Array, doubt: Array, rows: Indices, inside: Mask) -> None:
        if node.ranges is None or not len(rows):
            return
        low, high = self.unit_box(node.ranges)
        rows = rows[((unit[rows] + doubt[rows] >= low) & (unit[rows] - doubt[rows] <= high)).all(1)]
        for poly in node.inequalities:
            local = np.clip((2 * unit[rows] - low - high) / (high - low), -1, 1)
            radii = np.minimum((2 * doubt[rows] + 16 * EPSILON) / (high - low), 2)
            rows = rows[self.series(poly, node.ranges).may_be_nonnegative(local, radii)]
        if node.split is None:
            inside[rows] = True
        for child in node.split[2:] if node.split else ():
            self._mark(child, unit, doubt, rows, inside)

    def slack(self, points: Array) -> Array:
        """Non-negative on the enclosure and negative off it, without regard to rounding."""
        slack = np.full(len(points), -1.0)
        rows = np.arange(len(points))
        if self.is_round:
            rows = rows[np.einsum("ij,ij->i", points, points) <= 1 + 1e-9]
        self._descend(self.root, points[rows], rows, np.full(len(rows), np.inf), slack)
        return np.minimum(slack, 1e6)

    def _descend(
        self, node: Node, points: Array, rows: Indices, least: Array, slack: Array
    ) -> None:
        if node.ranges is None or not len(rows):
            return
        within = self.in_box(node.ranges, points)
        if not within.all():
            points, rows, least = points[within], rows[within], least[within]
        for poly in node.inequalities:
            least = np.minimum(least, self.values(poly, node.ranges, points))
        if node.split is None:
            slack[rows] = np.maximum(slack[rows], least)
            return
        is_far = least < -0.05  # no need to go deeper, where the sign cannot change
        slack[rows[is_far]] = np.maximum(slack[rows[is_far]], least[is_far])
        for child in node.split[2:]:
            self._descend(child, points[~is_far], rows[~is_far], least[~is_far], slack)

    def in_box(self, ranges: Ranges, points: Array) -> Mask:
        within = np.ones(len(points), dtype=bool)
        for column, (low, high) in zip(points.T, self.unit_box(ranges).T, strict=True):
            within &= (column >= low - 1e-12) & (column <= high + 1e-12)
        return within

    def values(self, poly: Poly, ranges: Ranges, points: Array) -> Array:
        low, high = self.unit_box(ranges)
        return self.series(poly, ranges)((2 * points - low - high) / (high - low))

    def series(self, poly: Poly, ranges: Ranges) -> ChebyshevSeries:
        key = id(poly), id(ranges)  # hashing rationals is slow; the entry keeps both ids taken
        if key not in self._series:
            frame = dict(zip(self.coordinates, ranges, strict=True))
            self._series[key] = ChebyshevSeries.on(poly, frame), poly, ranges
        return self._series[key][0]
