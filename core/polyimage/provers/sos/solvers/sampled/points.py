"""Choose the points at which an identity is imposed."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.linalg import lapack

from polyimage.checker.budget import afford
from polyimage.points.evaluation import Evaluator
from polyimage.points.local_solver import LocalSolver
from polyimage.points.sampling import box_points, sample, spread_inward
from polyimage.provers.sos.programs.program import Membership
from polyimage.provers.sos.solvers.sampled.basis import DegenerateError
from polyimage.support.arrays import Array, Indices
from polyimage.support.threads import Team

SHORT_LIST, ROWS_AT_ONCE = 320, 512
LEAST_SINGLE_PRECISION = 500  # points
ON_VARIETY, STEPS_TO_VARIETY = 1e-13, 20  # a distance, and the steps allowed for coming so near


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
        solver = member.domain.local_solver()
        starts = box_points(rng, count, solver.rows.dimension)
        points = spread_inward(solver, sample(solver, starts, rng), count, rng)
        if len(points) <= count / 2:
            if spread == 0:
                raise DegenerateError
            near_set = solver.restore(starts[len(points) :]).points
            points = np.vstack([points, near_set])
        points += spread * np.maximum(points.std(axis=0), spread) * rng.normal(size=points.shape)
    if on_variety:
        equalities = [c.poly for c in member.domain.equalities]
        rows = Evaluator(equalities, member.variables)
        variety = LocalSolver(rows, 0, len(equalities), low=-np.inf, high=np.inf)
        found = variety.restore(points, tolerance=ON_VARIETY, steps=STEPS_TO_VARIETY)
        # One more step leaves only rounding.
        points = variety.restore(found.points[found.is_feasible], tolerance=0, steps=1).points
    return points


def unisolvent(
    blocks: Sequence[Array], count: int, rng: np.random.Generator, team: Team
) -> tuple[Indices, float]:
    """Rows whose values fix every sum of products within the blocks: approximate Fekete points.

    This is pivoted Cholesky on the kernel Σ (P Pᵀ)², which is the solver's own first matrix.
    The last pivot, which says how well conditioned that is, is returned too.
    """
    if count >= LEAST_SINGLE_PRECISION:
        with suppress(DegenerateError):
            return _Pivoting(blocks, count, np.float32).run(3e-5, rng, team)
    return _Pivoting(blocks, count, np.float64).run(1e-10, rng, team)


class _Pivoting:
    """Rows are swapped as they are chosen, so that the work shrinks with those that are left."""

    def __init__(self, blocks: Sequence[Array], count: int, kind: type) -> None:
        self._blocks: list[Array] = [np.array(block, dtype=kind, order="C") for block in blocks]
        self._remaining = np.sum([np.vecdot(b, b) ** 2 for b in self._blocks], axis=0)
        self._factor: Array = np.empty((len(self._remaining), count), dtype=kind)
        self._rows = np.arange(len(self._remaining))
        self._count, self._done = count, 0

    def run(self, floor: float, rng: np.random.Generator, team: Team) -> tuple[Indices, float]:
        while True:
            afford()
            done, left = self._done, self._remaining[self._done :]
            # The largest pivots cluster, so the short list is drawn at random, biased toward them.
            short = done + np.argsort(-left * rng.random(len(left)) ** 0.5)[:SHORT_LIST]
            local = self._schur(short, short)
            largest = float(local.diagonal().max())
            if not largest > floor:
                raise DegenerateError
            lower, order, rank, _ = lapack.dpstrf(local, tol=max(floor, 0.2 * largest), lower=True)
            if not rank:  # rounding, or a NaN off the diagonal
                raise DegenerateError
            rank = min(rank, self._count - done)
            self._move_forward(short[order[:rank] - 1])
            if done + rank == self._count:
                return self._rows[: self._count], float(lower[rank - 1, rank - 1] ** 2)
            inverse = np.tril(lapack.dtrtri(lower[:rank, :rank], lower=True)[0])
            starts = range(done + rank, len(self._rows), ROWS_AT_ONCE)
            team(partial(self._eliminate, inverse.T.astype(self._factor.dtype)), starts)
            self._done += rank

    def _schur(self, rows: Indices | slice, columns: Indices | slice) -> Array:
        total = -(self._factor[rows, : self._done] @ self._factor[columns, : self._done].T)
        for block in self._blocks:
            product = block[rows] @ block[columns].T
            total += np.square(product, out=product)
        return total

    def _eliminate(self, inverse: Array, start: int) -> None:
        rows, new = slice(start, start + ROWS_AT_ONCE), slice(self._done, self._done + len(inverse))
        columns = self._factor[rows, new] = self._schur(rows, new) @ inverse
        self._remaining[rows] -= np.vecdot(columns, columns)

    def _move_forward(self, picked: Indices) -> None:
        front = self._done + np.arange(len(picked))
        sources = np.concatenate([picked, np.setdiff1d(front, picked)])
        targets = np.concatenate([front, np.setdiff1d(picked, front)])
        for array in (*self._blocks, self._remaining, self._rows, self._factor[:, : self._done]):
            array[targets] = array[sources]
