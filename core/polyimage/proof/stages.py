"""A proof by stages, and the planes that the grid of the last one gives."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from polyimage.checker.rounded.grids import Grid
from polyimage.checker.rounded.steps import MOST_STATES
from polyimage.problem.model import Problem
from polyimage.proof.verdicts import ROOM
from polyimage.support.arrays import Array


@dataclass
class Stages:
    """The proof, and the grid of its last stage."""

    data: list[dict[str, Any]]
    last: Grid
    work: float  # which checking it takes again
    entries: list[int] | None  # the stage of each input, unless the stages are a chain's steps
    hulls: dict[str, Any] | None  # their hints, if convex hulls cut the grids

    def to_data(self) -> dict[str, Any]:
        data = {"stages": self.data, "entries": self.entries, "hulls": self.hulls}
        return {key: value for key, value in data.items() if value is not None}

    @property
    def volume(self) -> float:
        """In unit coordinates."""
        cell = math.prod(distance for _, distance, _ in self.data[-1]["cuts"])
        return cell * int(self.last.marks[(slice(1, -1),) * self.last.marks.ndim].sum())

    def slopes(self, centre: Array, half: Array) -> tuple[Array, Array]:
        """For each cell of B: about the share of it that is marked, and a normal for that part."""
        shares, normals = np.zeros(len(centre)), np.zeros_like(centre)
        for i, (_, marks) in enumerate(self.last.blocks(centre, half)):
            shares[i] = marks.mean()
            if 0 < shares[i] < 1:  # behind a plane, opposite faces differ as its normal does
                normals[i] = [
                    marks.take(0, j).mean() - marks.take(-1, j).mean() for j in range(marks.ndim)
                ]
        return shares, normals / (abs(normals).max(axis=1, keepdims=True) + 1e-300)

    def offsets(self, centre: Array, half: Array, normal: Array) -> Array:
        tops = np.column_stack([self.last.highest(centre, half, s * normal) for s in (-1, 1)])
        tops[tops + ROOM >= abs(normal).sum(axis=1, keepdims=True)] = np.inf
        return (tops + ROOM) * [-1, 1]


def is_narrow_chain(problem: Problem) -> bool:
    """Whether it has disturbances, and few enough states for a grid."""
    states = set(problem.variables) - set(problem.disturbances)
    is_small = len(states) <= MOST_STATES and states.isdisjoint(problem.integers)
    is_chain = bool(problem.disturbances) and (problem.steps or 1) > 1
    return is_chain and is_small
