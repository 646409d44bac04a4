"""Mehrotra's predictor-corrector method with Nesterov-Todd scaling.

    minimise bᵀc   subject to   Σ_j A_kj(X_kj) = T_k c + t_k,   X ⪰ 0
    maximise -Σ t_kᵀλ_k   subject to   Σ T_kᵀλ_k = b,   Z_kj = A_kjᵀ(λ_k) ⪰ 0
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, blas

from polyimage.arrays import Array
from polyimage.solvers import Limits
from polyimage.solvers.sampled.cone import Cone
from polyimage.solvers.sampled.identity import SampledIdentity
from polyimage.solvers.sampled.newton import NewtonSystem
from polyimage.sos.solution import SolveError, Status

MOST_ITERATIONS = 90
PATIENCE = 5  # iterations without a better iterate
FEASIBILITY_WEIGHT = 300  # a proof can repair only a residual far below the reserve
REFINED_GAP = 1e-3  # above it the Newton system is accurate as solved
MOST_REFINEMENTS = 10
TRACE = False


@dataclass
class Outcome:
    status: Status
    free: Array
    factors: list[list[Array]]  # of each X
    error: float
    iterations: int


@dataclass
class _Direction:
    free: Array
    multipliers: list[Array]
    X: list[Array]
    Z: list[Array]

    def add(self, factor: np.floating, other: "_Direction") -> None:
        own = [self.free, *self.multipliers, *self.X, *self.Z]
        for total, part in zip(own, [other.free, *other.multipliers, *other.X, *other.Z], strict=True):
            total += factor * part


def minimize(identities: Sequence[SampledIdentity], cost: Array, limits: Limits) -> Outcome:
    """The best iterate, whether or not it converged."""
    best = None
    try:
        state = _State(identities, cost)
        for iteration in range(MOST_ITERATIONS):
            error = state.measure(min(1.0, limits.accuracy / (limits.gap or limits.accuracy)))
            if best is None or error < best.error:
                best = Outcome("inaccurate", state.free, state.factors(), error, iteration)
            if error < limits.accuracy:
                best.status = "optimal"
                break
            if limits.is_over:
                best.status = "stopped"
                break
            patience = PATIENCE if best.error < 1e-2 else 4 * PATIENCE
            # Near the end the Newton system may lose its accuracy, and feasibility does not return.
            has_stalled = state.gap_error < 0.3 * best.error < 1e-3 and iteration > best.iterations
            if not np.isfinite(error) or has_stalled or iteration > best.iterations + patience:
                break
            state.step(limits.accuracy)
    except LinAlgError:
        pass
    if best is None or not np.isfinite(best.error):
        raise SolveError("the interior-point method could not start")
    return best


class _State:
    def __init__(self, identities: Sequence[SampledIdentity], cost: Array) -> None:
        self.identities, self.cost = identities, cost
        self.system = NewtonSystem(identities, len(cost))
        self.free = np.zeros(len(cost))
        # The dual starts as a measure spread evenly over the points, with the mass that b asks for.
        mass = float(abs(cost).max())
        self.groups, self.multipliers = [], []
        for identity in identities:
            weight, is_plain = mass / identity.mass, identity.projector is None
            size = sum(block.rows.shape[1] for block in identity.blocks)
            scale = max(1.0, float(abs(identity.target).sum()) / identity.mass)
            mu = mass * scale / size
            self.groups.append([Cone(block, weight, mu, is_plain) for block in identity.blocks])
            self.multipliers.append(np.full(len(identity.target), weight if is_plain else 0.0))
        self.cones = [cone for group in self.groups for cone in group]
        self.owners = [k for k, group in enumerate(self.groups) for _ in group]
        self.rank = sum(cone.size for cone in self.cones)

    def factors(self) -> list[list[Array]]:
        return [[cone.factor for cone in group] for group in self.groups]

    def measure(self, gap_weight: float) -> float:
        """Update the residuals, and return the largest of them and the relative gap."""
        self.targets = [k.table @ self.free[k.columns] + k.target for k in self.identities]
        self.lefts = [sum(cone.apply_diagonal() for cone in group) for group in self.groups]
        residuals = [target - left for target, left in zip(self.targets, self.lefts, strict=True)]
        self.infeasibility = self._size(residuals)
        self.cost_residual = self._cost_residual(self.multipliers, self.cost)
        self.gap = sum(float(cone.v @ cone.v) for cone in self.cones)
        dual = float(abs(self.cost_residual).max())
        for cone in self.cones:
            if cone.dual_residual is not None:
                dual += abs(float(cone.dual_residual.diagonal() @ cone.v))
        objective = float(self.cost @ self.free)
        if TRACE:
            print(f"{objective:.9f} gap {self.gap:.1e} p {self.infeasibility:.1e} d {dual:.1e}")
        self.gap_error = gap_weight * max(self.gap / (1 + abs(objective)), dual)
        return float(np.max([self.gap_error, FEASIBILITY_WEIGHT * self.infeasibility]))

    def step(self, goal: float) -> None:
        self.system.factor(self.groups)
        affine = self._direction([-np.diag(cone.v) for cone in self.cones], [-x for x in self.lefts])
        primal, dual = (min(1.0, length) for length in self._step_lengths(affine))
        predicted, products = self.gap, []
        for cone, dX, dZ in zip(self.cones, affine.X, affine.Z, strict=True):
            products.append(blas.dgemm(1.0, dX, dZ))
            predicted += cone.v @ (primal * dX.diagonal() + dual * dZ.diagonal())
            predicted += primal * dual * products[-1].trace()
        centring = max(predicted / self.gap, 0) ** max(2, 3 * min(primal, dual) ** 2)
        mu = max(min(centring, 1) * self.gap, 0.2 * goal) / self.rank

        corrections = []
        for cone, product in zip(self.cones, products, strict=True):
            correction = -(product + product.T) / np.add.outer(cone.v, cone.v)
            correction.flat[:: cone.size + 1] += mu / cone.v - cone.v
            corrections.append(correction)
        direction = self._direction(corrections, self._apply(corrections))
        if self.gap < REFINED_GAP:
            self._refine(direction, goal)
        primal, dual = self._step_lengths(direction)
        fraction = 0.8 + 0.19 * min(1.0, primal, dual)
        primal, dual = min(1.0, fraction * primal), min(1.0, fraction * dual)
        if TRACE:
            print(f"      steps {primal:.2f} {dual:.2f} sigma {centring:.2g}")
        self.free = self.free + primal * direction.free
        for multipliers, change in zip(self.multipliers, direction.multipliers, strict=True):
            multipliers += dual * change
        for cone, dX, dZ in zip(self.cones, direction.X, direction.Z, strict=True):
            cone.advance(dX, dZ, primal, dual)

    def _direction(self, sums: list[Array], images: Sequence[Array]) -> _Direction:
        """Solve the Newton equations with dX + dZ = sums, given images = A(sums)."""
        h = [image + left - t for image, left, t in zip(images, self.lefts, self.targets, strict=True)]
        for k, cone in zip(self.owners, self.cones, strict=True):
            if cone.dual_residual is not None:
                h[k] -= cone.apply(cone.dual_residual)
        free, multipliers = self.system.solve(h, self.cost_residual)
        dZ = self._adjoint(multipliers)
        for cone, change in zip(self.cones, dZ, strict=True):
            if cone.dual_residual is not None:
                change += cone.dual_residual
        return _Direction(free, multipliers, [s - z for s, z in zip(sums, dZ, strict=True)], dZ)

    def _refine(self, direction: _Direction, goal: float) -> None:
        """Remove the error of an ill-conditioned factorisation, by minimal residual iterations."""
        h = [a + left - t for a, left, t in zip(self._image(direction), self.lefts, self.targets, strict=True)]
        earlier: list[tuple[_Direction, list[Array]]] = []
        sizes = [np.inf, np.inf]
        for _ in range(MOST_REFINEMENTS):
            size = self._size(h)
            sizes.append(size)
            if size > 0.5 * sizes[-3]:
                return
            if FEASIBILITY_WEIGHT * size < 0.1 * goal or size < 0.01 * self.infeasibility:
                return
            free, multipliers = self.system.solve(h, np.zeros(len(self.cost)))
            dZ = self._adjoint(multipliers)
            change = _Direction(free, multipliers, [-z for z in dZ], dZ)
            image = self._image(change)
            for other, other_image in earlier:
                overlap = self._inner(image, other_image) / self._inner(other_image, other_image)
                change.add(-overlap, other)
                image = [a - overlap * b for a, b in zip(image, other_image, strict=True)]
            length = -self._inner(h, image) / self._inner(image, image)
            if not np.isfinite(length):
                return
            direction.add(length, change)
            h = [a + length * b for a, b in zip(h, image, strict=True)]
            earlier.append((change, image))

    def _image(self, direction: _Direction) -> list[Array]:
        """A(dX) - T dc."""
        pairs = zip(self.identities, self._apply(direction.X), strict=True)
        return [image - k.table @ direction.free[k.columns] for k, image in pairs]

    def _inner(self, first: list[Array], second: list[Array]) -> np.floating:
        triples = zip(self.identities, first, second, strict=True)
        return np.sum([(k.project(a) @ k.project(b)) * (len(a) / k.mass) ** 2 for k, a, b in triples])

    def _step_lengths(self, direction: _Direction) -> tuple[float, float]:
        primal = max(cone.shrinkage(d) for cone, d in zip(self.cones, direction.X, strict=True))
        dual = max(cone.shrinkage(d) for cone, d in zip(self.cones, direction.Z, strict=True))
        return 1 / max(primal, 1e-9), 1 / max(dual, 1e-9)

    def _apply(self, matrices: list[Array]) -> list[Array]:
        images = [np.zeros(len(identity.target)) for identity in self.identities]
        for k, cone, matrix in zip(self.owners, self.cones, matrices, strict=True):
            images[k] += cone.apply(matrix)
        return images

    def _adjoint(self, multipliers: list[Array]) -> list[Array]:
        return [cone.adjoint(multipliers[k]) for k, cone in zip(self.owners, self.cones, strict=True)]

    def _cost_residual(self, multipliers: list[Array], cost: Array) -> Array:
        residual = cost.copy()
        for identity, own in zip(self.identities, multipliers, strict=True):
            residual[identity.columns] -= own @ identity.table
        return residual

    def _size(self, residuals: list[Array]) -> float:
        """The largest, in the units of the identities before their rows were weighted."""
        pairs = zip(self.identities, residuals, strict=True)
        return max(abs(k.project(r)).max(initial=0) * len(r) / k.mass for k, r in pairs)
