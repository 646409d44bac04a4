"""PSD blocks in Nesterov-Todd scaled coordinates.

The iterate is kept as X = G V Gᵀ and Z = G⁻ᵀ V G⁻¹ with V diagonal, so both are V once scaled.
With Q = P G, the constraint map is A(S) = signs ∘ diag(Q S Qᵀ), and Aᵀ(λ) = Qᵀ diag(signs ∘ λ) Q.

Small blocks of one size are stacked, since the interpreter costs more than their arithmetic:
Q is (blocks, U, N), v is (blocks, N), and matrices are (blocks, N, N).
"""

from collections.abc import Sequence

import numpy as np

from polyimage.provers.sos.solvers.sampled import kernels
from polyimage.provers.sos.solvers.sampled.pointwise import Block
from polyimage.support.arrays import Array

LARGE = 60  # from this size on a block stands alone, and triangular products pay


def diagonals(matrices: Array) -> Array:
    """A view that can be written to."""
    return np.einsum("bii->bi", matrices)


class Cone:
    def __init__(
        self, blocks: Sequence[Block], multiplier: float, mu: float, is_feasible: bool
    ) -> None:
        """Start on the central path, with Z = Aᵀ(λ) for a constant λ where that is definite."""
        self._P = np.ascontiguousarray([block.rows for block in blocks])
        count, points, self.size = self._P.shape
        self.signs = [block.signs for block in blocks]
        self._signs = None
        if any(signs is not None for signs in self.signs):
            self._signs = np.array([np.ones(points) if s is None else s for s in self.signs])
        moments = multiplier * (self._P.mT @ self._P)
        diagonals(moments)[:] += 1e-12 * diagonals(moments).max(axis=1, keepdims=True)
        self.G = mu**0.25 * np.linalg.inv(np.linalg.cholesky(moments)).mT
        self.v = np.full((count, self.size), np.sqrt(mu))
        self.Q = self._P @ self.G
        self._scratch = np.empty_like(self.Q)
        self.image = self._apply_diagonal()  # A(V)
        # Aᵀ(λ) - Z, scaled; None once it is zero, as it then stays.
        self.dual_residual: Array | None = None
        start = np.full(points, multiplier if is_feasible else 0.0)
        self._keep_residual(self.adjoint(start) - self.diagonal(self.v))

    @property
    def factors(self) -> Array:
        """Of X."""
        return self.G * np.sqrt(self.v)[:, None]

    def diagonal(self, values: Array) -> Array:
        return values[:, None] * np.eye(self.size)

    def apply(self, matrices: Array) -> Array:
        """A(S), summed over the blocks."""
        if self.size < LARGE:
            product = np.matmul(self.Q, matrices, out=self._scratch)
        else:  # half the work: the triangle of S, doubled off the diagonal
            doubled, product = 2 * matrices, self._scratch
            diagonals(doubled)[:] /= 2
            np.copyto(product, self.Q)
            kernels.multiply_by_triangle(np.ascontiguousarray(doubled[0]).T, product[0].T)
        return self._total(np.vecdot(product, self.Q))

    def adjoint(self, multipliers: Array) -> Array:
        weights = multipliers if self._signs is None else self._signs * multipliers
        if self.size < LARGE:
            return np.multiply(self.Q, weights[..., None], out=self._scratch).mT @ self.Q
        # Half the work: a difference of two symmetric products.
        weights = weights.ravel()
        order, split = np.argsort(weights > 0, kind="stable"), int(np.sum(~(weights > 0)))
        rows = np.take(self.Q[0], order, axis=0, out=self._scratch[0], mode="clip")
        rows *= np.sqrt(abs(weights[order]))[:, None]
        plus, minus = rows[split:].T, rows[:split].T
        return (kernels.outer(plus, plus) - kernels.outer(minus, minus))[None]

    def extremes(self, direction: Array) -> tuple[float, float]:
        """The least and greatest eigenvalue of V^(-1/2) · direction · V^(-1/2)."""
        root = 1 / np.sqrt(self.v)
        scaled = direction * (root[:, None] * root[..., None])
        if self.size < LARGE:
            values = np.linalg.eigvalsh(scaled)
        else:  # a step length needs few digits
            values = kernels.rough_eigenvalues(scaled[0])[None]
        return float(values[:, 0].min()), float(values[:, -1].max())

    def advance(self, dX: Array, dZ: Array, primal_step: float, dual_step: float) -> None:
        X, Z = primal_step * dX, dual_step * dZ
        diagonals(X)[:] += self.v
        diagonals(Z)[:] += self.v
        # With X = L Lᵀ and Lᵀ Z L = W Λ Wᵀ, the further scaling L W Λ^(-1/4) takes both to Λ^(1/2).
        L = np.linalg.cholesky(X)
        squares, W = np.linalg.eigh(L.mT @ Z @ L)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError("an iterate left the cone")
        further = L @ (W * squares[:, None] ** -0.25)
        self.G, self.v = self.G @ further, np.sqrt(squares)
        np.matmul(self._P, self.G, out=self.Q)
        self.image = self._apply_diagonal()
        if self.dual_residual is not None:
            self._keep_residual((1 - dual_step) * (further.mT @ self.dual_residual @ further))

    def _keep_residual(self, residual: Array) -> None:
        self.dual_residual = residual if abs(residual).max() > 1e-7 * self.v.min() else None

    def _apply_diagonal(self) -> Array:
        return self._total((np.square(self.Q, out=self._scratch) @ self.v[..., None])[..., 0])

    def _total(self, rows: Array) -> Array:
        return (rows if self._signs is None else self._signs * rows).sum(axis=0)


def stacks(blocks: Sequence[Block]) -> list[list[int]]:
    """The blocks' positions, grouped as cones take them."""
    groups: dict[int, list[int]] = {}
    for position, block in enumerate(blocks):
        size = block.rows.shape[1]
        groups.setdefault(size if size < LARGE else -position - 1, []).append(position)
    return list(groups.values())
