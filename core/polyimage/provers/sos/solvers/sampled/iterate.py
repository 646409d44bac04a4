"""The interior-point method's current point, its residuals, and Newton directions from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from polyimage.provers.sos.solvers.sampled.cone import Cone, diagonals, stacks
from polyimage.provers.sos.solvers.sampled.newton import NewtonSystem
from polyimage.provers.sos.solvers.sampled.pointwise import SampledIdentity
from polyimage.support.arrays import Array
from polyimage.support.threads import Team

MOST_REFINEMENTS = 10


@dataclass
class Direction:
    free: Array
    multipliers: list[Array]  # for each identity
    X: list[Array]  # for each cone, scaled
    Z: list[Array]

    def add(self, factor: float, other: Direction) -> None:
        own = [self.free, *self.multipliers, *self.X, *self.Z]
        for total, part in zip(
            own, [other.free, *other.multipliers, *other.X, *other.Z], strict=True
        ):
            total += factor * part


class Iterate:
    def __init__(self, identities: Sequence[SampledIdentity], cost: Array, team: Team) -> None:
        self._identities, self._cost, self._team = identities, cost, team
        self._system = NewtonSystem(identities, len(cost), team)
        self._stacks = [stacks(identity.blocks) for identity in identities]
        self.free = np.zeros(len(cost))
        # The dual starts as a measure spread evenly over the points, with the mass that b asks for.
        mass = float(abs(cost).max())
        self._groups, self._multipliers = [], []
        for identity, grouping in zip(identities, self._stacks, strict=True):
            weight, is_plain = mass / identity.mass, identity.projector is None
            scale = max(1.0, float(abs(identity.target).sum()) / identity.mass)
            mu = mass * scale / sum(block.rows.shape[1] for block in identity.blocks)
            grouped = [[identity.blocks[i] for i in group] for group in grouping]
            self._groups.append([Cone(blocks, weight, mu, is_plain) for blocks in grouped])
            self._multipliers.append(np.full(len(identity.target), weight if is_plain else 0.0))
        self.cones = [cone for group in self._groups for cone in group]
        self._owners = [k for k, group in enumerate(self._groups) for _ in group]
        self.rank = sum(cone.v.size for cone in self.cones)
        self.infeasibility = np.inf
        self._measure()

    def factors(self) -> list[list[Array]]:
        """Of each X, in the order of each identity's blocks."""
        ordered = []
        for cones, grouping in zip(self._groups, self._stacks, strict=True):
            factors = [factor for cone in cones for factor in cone.factors]
            ordered.append([factors[i] for i in np.argsort(np.concatenate(grouping))])
        return ordered

    def each(self, function: Callable[..., Any], *lists: Sequence[Any]) -> list[Any]:
        """function(cone, its item of each list), for all the cones."""
        return self._team(lambda items: function(*items), zip(self.cones, *lists, strict=True))

    def apply(self, matrices: list[Array]) -> list[Array]:
        """A(matrices), for each identity."""
        return self._by_identity(self.each(Cone.apply, matrices))

    def factor(self) -> None:
        self._system.factor(self._groups)

    def direction(self, sums: list[Array], images: Sequence[Array]) -> Direction:
        """Solve the Newton equations with dX + dZ = sums, given images = A(sums)."""
        h = [image - residual for image, residual in zip(images, self._residuals, strict=True)]
        for k, cone in zip(self._owners, self.cones, strict=True):
            if cone.dual_residual is not None:
                h[k] -= cone.apply(cone.dual_residual)
        free, multipliers = self._system.solve(h, self._cost_residual)
        dZ = self._adjoint(multipliers)
        for cone, change in zip(self.cones, dZ, strict=True):
            if cone.dual_residual is not None:
                change += cone.dual_residual
        return Direction(free, multipliers, [s - z for s, z in zip(sums, dZ, strict=True)], dZ)

    def refine(self, direction: Direction, allowed: float) -> None:
        """Remove the error of an ill-conditioned factorisation, by minimal residual iterations."""
        h = [
            a - residual
            for a, residual in zip(self._image(direction), self._residuals, strict=True)
        ]
        earlier: list[tuple[Direction, list[Array]]] = []
        sizes = [np.inf, np.inf]
        for _ in range(MOST_REFINEMENTS):
            sizes.append(self._size(h))
            if not max(allowed, 0.01 * self.infeasibility) < sizes[-1] < 0.5 * sizes[-3]:
                return
            free, multipliers = self._system.solve(h, np.zeros(len(self._cost)))
            dZ = self._adjoint(multipliers)
            change = Direction(free, multipliers, [-z for z in dZ], dZ)
            image = self._image(change)
            for other, other_image in earlier:
                overlap = self._projection(image, other_image)
                change.add(-overlap, other)
                image = [a - overlap * b for a, b in zip(image, other_image, strict=True)]
            length = -self._projection(h, image)
            direction.add(length, change)
            h = [a + length * b for a, b in zip(h, image, strict=True)]
            earlier.append((change, image))

    def advance(self, direction: Direction, primal: float, dual: float) -> None:
        self.free = self.free + primal * direction.free
        for multipliers, change in zip(self._multipliers, direction.multipliers, strict=True):
            multipliers += dual * change
        self.each(lambda cone, dX, dZ: cone.advance(dX, dZ, primal, dual), direction.X, direction.Z)
        self._measure()

    def _measure(self) -> None:
        self.lefts = self._by_identity([cone.image for cone in self.cones])
        pairs = zip(self._identities, self.lefts, strict=True)
        self._residuals = [k.table @ self.free[k.columns] + k.target - left for k, left in pairs]
        self.previous_infeasibility = self.infeasibility
        self.infeasibility = self._size(self._residuals)
        self._cost_residual = self._cost.copy()
        for identity, multipliers in zip(self._identities, self._multipliers, strict=True):
            self._cost_residual[identity.columns] -= multipliers @ identity.table
        self.gap = sum(float(np.vdot(cone.v, cone.v)) for cone in self.cones)
        dual = float(abs(self._cost_residual).max())
        for cone in self.cones:
            if cone.dual_residual is not None:
                dual += abs(float(np.vdot(diagonals(cone.dual_residual), cone.v)))
        self.suboptimality = float(np.max([self.gap / (1 + abs(self._cost @ self.free)), dual]))

    def _by_identity(self, images: list[Array]) -> list[Array]:
        totals = [np.zeros(len(identity.target)) for identity in self._identities]
        for k, image in zip(self._owners, images, strict=True):
            totals[k] += image
        return totals

    def _adjoint(self, multipliers: list[Array]) -> list[Array]:
        return self.each(Cone.adjoint, [multipliers[k] for k in self._owners])

    def _image(self, direction: Direction) -> list[Array]:
        """A(dX) - T dc, without the part that the equalities' multiples take up."""
        pairs = zip(self._identities, self.apply(direction.X), strict=True)
        return [image - k.table @ direction.free[k.columns] for k, image in pairs]

    def _scaled(self, residuals: list[Array]) -> Array:
        """In the units of the identities before their rows were weighted."""
        pairs = zip(self._identities, residuals, strict=True)
        return np.concatenate([k.project(r) * (len(r) / k.mass) for k, r in pairs])

    def _size(self, residuals: list[Array]) -> float:
        return float(abs(self._scaled(residuals)).max())

    def _projection(self, residuals: list[Array], onto: list[Array]) -> float:
        axis = self._scaled(onto)
        return float(self._scaled(residuals) @ axis) / max(float(axis @ axis), 1e-300)
