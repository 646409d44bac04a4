"""One PSD block in Nesterov-Todd scaled coordinates.

The iterate is kept as X = G V Gᵀ and Z = G⁻ᵀ V G⁻¹ with V diagonal, so both are V once scaled.
With Q = P G, the constraint map is A(S) = signs ∘ diag(Q S Qᵀ), and Aᵀ(λ) = Qᵀ diag(signs ∘ λ) Q.
"""

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack

from polyimage.arrays import Array
from polyimage.solvers.sampled.identity import Block

LEAST_FOR_SYRK = 48  # below this size a plain product has less overhead


def _cholesky(matrix: Array) -> Array:
    factor, info = lapack.dpotrf(matrix, lower=True)
    if info:
        raise LinAlgError("an iterate left the cone")
    return factor


def smallest_eigenvalue(matrix: Array) -> float:
    if len(matrix) == 1:
        return float(matrix[0, 0])
    values, *_, info = lapack.dsyevr(matrix, compute_v=False, range="I", il=1, iu=1, lower=True)
    if info:
        raise LinAlgError("no eigenvalue")
    return float(values[0])


class Cone:
    def __init__(self, block: Block, multiplier: float, mu: float, is_feasible: bool) -> None:
        """Start on the central path, with Z = Aᵀ(λ) for a constant λ where that is definite."""
        self.block, self.size = block, block.rows.shape[1]
        moments = multiplier * blas.dsyrk(1.0, block.rows, trans=1, lower=True)
        moments[np.diag_indices(self.size)] += 1e-9 * moments.diagonal().max()
        self.G = mu**0.25 * lapack.dtrtri(_cholesky(moments), lower=True)[0].T
        self.v = np.full(self.size, np.sqrt(mu))
        self.Q = blas.dgemm(1.0, block.rows, self.G)
        self._scratch = np.empty_like(self.Q)
        # Aᵀ(λ) - Z, scaled; None once it is zero, as it then stays.
        self.dual_residual: Array | None = None
        start = np.full(len(self.Q), multiplier if is_feasible else 0.0)
        residual = self.adjoint(start) - np.diag(self.v)
        if abs(residual).max() > 1e-11 * self.v[0]:
            self.dual_residual = residual

    @property
    def factor(self) -> Array:
        """Of X."""
        return self.G * np.sqrt(self.v)

    def apply_diagonal(self) -> Array:
        """A(V)."""
        return self._signed(np.square(self.Q, out=self._scratch) @ self.v)

    def apply(self, matrix: Array) -> Array:
        """A(S), from S's triangle: half the work of a full product."""
        half = matrix.copy(order="F")
        half.flat[:: self.size + 1] *= 0.5
        np.copyto(self._scratch, self.Q)
        product = blas.dtrmm(2.0, half, self._scratch, side=1, lower=True, overwrite_b=True)
        return self._signed(np.einsum("ij,ij->i", product, self.Q))

    def adjoint(self, multipliers: Array) -> Array:
        weights = self._signed(multipliers)
        if self.size < LEAST_FOR_SYRK:
            scaled = np.multiply(self.Q, weights[:, None], out=self._scratch)
            return blas.dgemm(1.0, scaled, self.Q, trans_a=True)
        rows = self.Q * np.sqrt(abs(weights))[:, None]
        lower = blas.dsyrk(1.0, rows[weights > 0].T, lower=True) if weights.max() > 0 else 0.0
        if weights.min() <= 0:
            lower = lower - blas.dsyrk(1.0, rows[weights <= 0].T, lower=True)
        full = lower + lower.T
        full.flat[:: self.size + 1] *= 0.5
        return full

    def shrinkage(self, direction: Array) -> float:
        """1 / (the longest step along the direction that stays in the cone), or less than 0."""
        root = 1 / np.sqrt(self.v)
        return -smallest_eigenvalue(direction * root * root[:, None])

    def advance(self, dX: Array, dZ: Array, primal_step: float, dual_step: float) -> None:
        X, Z = primal_step * dX, dual_step * dZ
        X.flat[:: self.size + 1] += self.v
        Z.flat[:: self.size + 1] += self.v
        # With X = L Lᵀ and Lᵀ Z L = W Λ Wᵀ, the further scaling L W Λ^(-1/4) takes both to Λ^(1/2).
        L = _cholesky(X)
        inner = blas.dtrmm(1.0, L, blas.dtrmm(1.0, L, Z, side=1, lower=True), trans_a=1, lower=True)
        squares, W, info = lapack.dsyevd(inner, lower=True, overwrite_a=True)
        if info or not squares[0] > 0:
            raise LinAlgError("an iterate left the cone")
        further = blas.dtrmm(1.0, L, W * squares**-0.25, lower=True, overwrite_b=True)
        self.G, self.v = blas.dgemm(1.0, self.G, further), np.sqrt(squares)
        self.Q = blas.dgemm(1.0, self.block.rows, self.G, c=self.Q, overwrite_c=True)
        if self.dual_residual is not None:
            residual = (1 - dual_step) * self.dual_residual
            residual = blas.dgemm(1.0, further, blas.dgemm(1.0, residual, further), trans_a=True)
            self.dual_residual = residual if abs(residual).max() > 1e-7 * self.v[0] else None

    def _signed(self, values: Array) -> Array:
        return values if self.block.signs is None else self.block.signs * values
