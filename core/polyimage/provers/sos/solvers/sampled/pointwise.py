"""The data of one identity at U points:  Σ_j signs_j ∘ diag(P_j X_j P_jᵀ) = T c + t."""

from dataclasses import dataclass

import numpy as np

from polyimage.support.arrays import Array, Indices


@dataclass
class Block:
    rows: Array  # P: (U, N), the basis times the square root of the generator's size
    signs: Array | None  # (U,) of the generator; None where it is nowhere negative


@dataclass
class SampledIdentity:
    blocks: list[Block]
    table: Array  # T: (U, free coefficients that it uses)
    columns: Indices  # where those stand in c
    target: Array  # t: (U,)
    mass: float  # the sum of the row weights
    # (U, U'), orthonormal: if set, only these combinations of rows are imposed, which is the
    # same as adding free multiples of the equalities.
    projector: Array | None

    @property
    def size(self) -> int:
        return len(self.target) if self.projector is None else self.projector.shape[1]

    def project(self, values: Array) -> Array:
        return values if self.projector is None else self.projector.T @ values

    def residual(self, factors: list[Array], free: Array) -> Array:
        """T c + t less the left-hand side, for X = factor · factorᵀ."""
        residual = self.table @ free[self.columns] + self.target
        for block, factor in zip(self.blocks, factors, strict=True):
            squares = np.square(block.rows @ factor).sum(axis=1)
            residual -= squares if block.signs is None else block.signs * squares
        return residual
