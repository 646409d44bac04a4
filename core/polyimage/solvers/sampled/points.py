"""Choose the points at which an identity is imposed."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import get_blas_funcs, lapack

from polyimage.arrays import Array, Indices
from polyimage.numeric.sampling import box_points, sample
from polyimage.numeric.system import System
from polyimage.solvers.sampled.basis import DegenerateError
from polyimage.sos.program import Membership

BLOCK = 160
LEAST_SINGLE_PRECISION = 500  # points


def candidates(
    member: Membership, count: int, spread: float, on_variety: bool, rng: np.random.Generator
) -> Array:
    """Points of the set, blurred by `spread` of its size; a spread of 1 gives the whole box.

    On the set itself every term of the identity is non-negative and so of modest size, which is
    what keeps the solver accurate at high degree.
    """
    if spread >= 1 or not member.domain.is_bounded:
        points = box_points(rng, count, len(member.variables))
    else:
        points, solved = sample(System.of(member.domain), count, rng)
        if solved.mean() > 0.5:
            points = points[solved]
        elif spread == 0:
            raise DegenerateError
        points += spread * np.maximum(points.std(axis=0), spread) * rng.normal(size=points.shape)
    if on_variety:
        equalities = [c.poly for c in member.domain.equalities]
        variety = System(member.variables, (), equalities, is_boxed=False)
        points, solved = variety.solve(points, tolerance=1e-13)
        points = variety.solve(points[solved], tolerance=0, iterations=1)[0]
    return points


def unisolvent(blocks: Sequence[Array], count: int, rng: np.random.Generator) -> tuple[Indices, float]:
    """Rows whose values fix every sum of products within the blocks: approximate Fekete points.

    This is pivoted Cholesky on the kernel Σ (P Pᵀ)², which is the solver's own first matrix.
    The last pivot, which says how well conditioned that is, is returned too.
    """
    if count >= LEAST_SINGLE_PRECISION:
        try:
            return _pivots([block.astype(np.float32) for block in blocks], count, 3e-5, rng)
        except DegenerateError:
            pass
    return _pivots(blocks, count, 1e-10, rng)


def _pivots(blocks: Sequence[Array], count: int, floor: float, rng: np.random.Generator) -> tuple[Indices, float]:
    gemm, trsm = get_blas_funcs(("gemm", "trsm"), (blocks[0],))
    blocks = [np.asfortranarray(block) for block in blocks]

    def kernel(rows: Indices | slice, columns: Indices) -> Array:
        total = None
        for block in blocks:
            product = gemm(1, block[rows], block[columns], trans_b=True)
            product *= product
            total = product if total is None else np.add(total, product, out=total)
        assert total is not None
        return total

    remaining = np.asarray(sum((block**2).sum(axis=1) ** 2 for block in blocks))
    factor = np.empty((len(remaining), count), dtype=blocks[0].dtype, order="F")
    chosen = np.zeros(0, dtype=np.int64)
    while (done := len(chosen)) < count:
        if not remaining.max() > floor:
            raise DegenerateError
        # The largest pivots cluster, so the short list is drawn at random, biased toward them.
        short = np.argsort(-remaining * rng.random(len(remaining)) ** 0.5)[: 2 * BLOCK]
        rows = np.asfortranarray(factor[short, :done])
        local = kernel(short, short)
        if done:
            local = gemm(-1, rows, rows, 1, local, trans_b=True, overwrite_c=True)
        least = max(floor, 0.2 * float(local.diagonal().max()))
        lower, order, rank, _ = lapack.dpstrf(local, tol=least, lower=True)
        rank = min(rank, count - done)
        if rank == 0 or not local.diagonal().max() > floor:
            raise DegenerateError
        picked = order[:rank] - 1
        chosen = np.concatenate([chosen, short[picked]])
        if len(chosen) < count:
            columns = kernel(slice(None), short[picked])
            if done:
                columns = gemm(-1, factor[:, :done], rows[picked], 1, columns, 0, 1, 1)
            columns = trsm(1, lower[:rank, :rank], columns, 1, 1, 1, overwrite_b=True)
            factor[:, done : done + rank] = columns
            remaining -= np.einsum("ij,ij->i", columns, columns)
            remaining[chosen] = 0
    return chosen, float(lower[rank - 1, rank - 1] ** 2)
