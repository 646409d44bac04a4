"""Form the Schur complement and factor it tile by tile, each tile while it is in cache."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from threading import Event

import numpy as np
from scipy.linalg import blas

from polyimage.provers.sos.solvers.sampled import kernels
from polyimage.support.arrays import Array
from polyimage.support.threads import Team, alone

TILE = 280


def spans(size: int) -> list[slice]:
    count = -(-size // TILE)
    edges = [size * i // count // 8 * 8 for i in range(count)] + [size]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def schur_tile(blocks: Sequence[tuple[Array, Array | None]], rows: slice, columns: slice) -> Array:
    """Part of M = Σ (signs signsᵀ) ∘ (Q Qᵀ)² over the pairs (Q, signs), column-major."""
    total = scratch = None
    for Q, signs in blocks:
        scratch = kernels.outer(Q[columns], Q[rows], scratch)
        np.square(scratch, out=scratch)
        if signs is not None:
            scratch *= signs[rows]
            scratch *= signs[columns, None]
        if total is None:
            total, scratch = scratch, None
        else:
            total += scratch
    assert total is not None
    return total.T


def factor(
    tile_of: Callable[[slice, slice], Array], shift: float, L: Array, Yt: Array, team: Team
) -> bool:
    """Set L, with L Lᵀ = M + shift·diag(M), and replace Yt by Yt L⁻ᵀ. False if that fails."""
    if team is alone:  # LAPACK's own blocking is a little faster
        for j, columns in enumerate(parts := spans(len(L))):
            for rows in parts[j:]:
                L[rows, columns] = tile_of(rows, columns)
        if shift:
            L[np.diag_indices(len(L))] *= 1 + shift
        if is_definite := kernels.cholesky(L):
            Yt[:] = blas.dtrsm(1.0, L, Yt.T, lower=True).T
        return is_definite
    return _factor_in_tiles(tile_of, shift, L, Yt, team)


def _factor_in_tiles(
    tile_of: Callable[[slice, slice], Array], shift: float, L: Array, Yt: Array, team: Team
) -> bool:
    """A left-looking Cholesky, where Yt is one more row of tiles.

    A tile waits only for tiles that started before it, so the team cannot deadlock.
    """
    parts = spans(len(L))
    order = [(i, j) for j in range(len(parts)) for i in range(j, len(parts) + 1)]
    finished = {place: Event() for place in order}
    failures: list[tuple[int, int]] = []

    def work(place: tuple[int, int]) -> None:
        i, j = place
        columns, before = parts[j], slice(0, parts[j].start)
        band = L[parts[i]] if i < len(parts) else Yt
        tile = band[:, columns]
        try:
            if failures:
                return
            if i < len(parts):
                tile[:] = tile_of(parts[i], columns)
            if j:
                finished[i, j - 1].wait()
                finished[j, j - 1].wait()
            if i == j:
                if shift:
                    tile[np.diag_indices(len(tile))] *= 1 + shift
                if j:
                    kernels.subtract_square(tile, band[:, before])
                if not kernels.cholesky(tile):
                    failures.append(place)
                return
            if j:
                kernels.subtract_product(tile, band[:, before], L[columns, before])
            finished[j, j].wait()
            kernels.divide_by_transpose(tile, L[columns, columns])
        finally:
            finished[place].set()

    team(work, order)
    return not failures
