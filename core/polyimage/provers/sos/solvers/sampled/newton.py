"""The Newton system. For each identity k, with M_k = Σ_j (signs_j signs_jᵀ) ∘ (Q_j Q_jᵀ)²:

    M_k dλ_k + T_k dc = h_k,        Σ_k T_kᵀ dλ_k = r.

With M_k = L_k L_kᵀ and Y_k = L_k⁻¹ T_k, this leaves (Σ Y_kᵀ Y_k) dc = Σ Y_kᵀ L_k⁻¹ h_k - r.
That is solved by a frontal QR of the stacked Y_k, whose cost along a chain of cliques is linear.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

from polyimage.provers.sos.solvers.sampled import tiles
from polyimage.provers.sos.solvers.sampled.cone import Cone
from polyimage.provers.sos.solvers.sampled.pointwise import SampledIdentity
from polyimage.support.arrays import Array, Indices
from polyimage.support.threads import Team

LARGE = 1500  # points
SHIFTS = (0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-8)


class NewtonSystem:
    def __init__(self, identities: Sequence[SampledIdentity], free_count: int, team: Team) -> None:
        self._identities, self._team = identities, team
        self._tables = [np.ascontiguousarray(k.project(k.table)) for k in identities]
        # A large system starts with a shift, which costs less than one failed factorisation.
        self._shifts = [2 * (identity.size >= LARGE) for identity in identities]
        self._fronts = _plan_fronts([identity.columns for identity in identities], free_count)
        self._L = [np.zeros((k.size, k.size), order="F") for k in identities]
        self._Y = [table.copy() for table in self._tables]
        self._R: list[Array] = []

    def factor(self, cones: Sequence[Sequence[Cone]]) -> None:
        for k, group in enumerate(cones):
            self._cholesky(k, group)
        self._R, carried = [], np.zeros((0, 0))
        for Y, (columns, done, own, old) in zip(self._Y, self._fronts, strict=True):
            stack = np.zeros((len(carried) + len(Y) + len(columns), len(columns)), order="F")
            stack[: len(carried), old] = carried
            stack[len(carried) : len(carried) + len(Y), own] = Y
            # Tiny extra rows pin down coefficients that no identity sees.
            lengths = np.sqrt(np.einsum("ij,ij->j", stack[:, :done], stack[:, :done]))
            floor = 1e-14 * np.maximum(lengths, 1e-8 * lengths.max(initial=1))
            stack[len(stack) - len(columns) + np.arange(done), np.arange(done)] = floor
            packed = lapack.dgeqrt(min(32, len(columns)), stack, overwrite_a=True)[0]
            R = np.triu(packed[: len(columns)])
            self._R.append(R[:done])
            carried = R[done:, done:]

    def solve(self, h: Sequence[Array], r: Array) -> tuple[Array, list[Array]]:
        """(dc, dλ)."""
        triples = list(zip(self._identities, self._L, self._Y, strict=True))
        halves = [
            blas.dtrsv(L, k.project(x), lower=True) for (k, L, _), x in zip(triples, h, strict=True)
        ]
        dc = -r
        for (identity, _, Y), half in zip(triples, halves, strict=True):
            dc[identity.columns] += half @ Y
        pieces = [
            (R, f[0][: f[1]], f[0][f[1] :])
            for R, f in zip(self._R, self._fronts, strict=True)
            if f[1]
        ]
        for R, done, rest in pieces:
            dc[done] = blas.dtrsv(R[:, : len(done)], dc[done], trans=1)
            dc[rest] -= dc[done] @ R[:, len(done) :]
        for R, done, rest in reversed(pieces):
            dc[done] = blas.dtrsv(R[:, : len(done)], dc[done] - R[:, len(done) :] @ dc[rest])
        multipliers = []
        for (identity, L, Y), half in zip(triples, halves, strict=True):
            step = blas.dtrsv(L, half - Y @ dc[identity.columns], lower=True, trans=1)
            multipliers.append(step if identity.projector is None else identity.projector @ step)
        return dc, multipliers

    def _cholesky(self, k: int, cones: Sequence[Cone]) -> None:
        """Set L and Y. A diagonal shift that was needed once is kept."""
        projector = self._identities[k].projector
        blocks = [pair for cone in cones for pair in zip(cone.Q, cone.signs, strict=True)]
        tile_of: Callable[[slice, slice], Array] = partial(tiles.schur_tile, blocks)
        if projector is not None:
            whole = slice(None)
            parts = self._team(
                lambda rows: tile_of(rows, whole) @ projector, tiles.spans(len(projector))
            )
            tile_of = partial(_product_tile, projector, np.vstack(parts))
        while self._shifts[k] < len(SHIFTS):
            self._Y[k][:] = self._tables[k]
            if tiles.factor(tile_of, SHIFTS[self._shifts[k]], self._L[k], self._Y[k].T, self._team):
                return
            self._shifts[k] += 1
        raise np.linalg.LinAlgError("the Newton system is singular")


def _product_tile(left: Array, right: Array, rows: slice, columns: slice) -> Array:
    return left[:, rows].T @ right[:, columns]


def _plan_fronts(
    uses: Sequence[Indices], free_count: int
) -> list[tuple[Indices, int, Indices, Indices]]:
    """For each identity: the front's columns, how many of the first are finished with, and where
    in the front its own and the carried columns stand."""
    last_use = np.zeros(free_count, dtype=np.int64)
    for k, columns in enumerate(uses):
        last_use[columns] = k
    fronts, carried = [], np.zeros(0, dtype=np.int64)
    place = np.zeros(free_count, dtype=np.int64)
    for k, own in enumerate(uses):
        columns = np.union1d(own, carried)
        columns = columns[np.argsort(last_use[columns], kind="stable")]
        done = int(np.sum(last_use[columns] == k))
        place[columns] = np.arange(len(columns))
        fronts.append((columns, done, place[own], place[carried]))
        carried = columns[done:]
    return fronts
