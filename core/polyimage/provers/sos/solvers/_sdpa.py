"""The sparse SDPA format: maximise ⟨C, X⟩ subject to ⟨A_i, X⟩ = a_i and X ⪰ 0.

It has no free variables, so they are eliminated. The constant that this leaves in the objective
goes on one extra 1×1 block fixed at 1. The file's optimum is minus the program's.
"""

from typing import TextIO

import numpy as np
from scipy import linalg, sparse

from polyimage.errors import TooLargeError
from polyimage.provers.sos.programs.program import Program
from polyimage.provers.sos.solvers._coefficients import CoefficientIdentity

MOST_DENSE_ENTRIES = 3e8
ROUNDING_NOISE = 1e-13


def write_sdpa(program: Program, file: TextIO, comment: str) -> None:
    identities = [CoefficientIdentity(member, program) for member in program.memberships]
    sizes = [len(block.monomials) for k in identities for block in k.blocks] + [1]
    A = sparse.block_diag([sparse.hstack([b.matrix for b in k.blocks]) for k in identities]).tocsr()
    multiples = sparse.block_diag([k.multiples for k in identities])
    free = sparse.hstack([sparse.vstack([k.table for k in identities]), -multiples])
    if free.shape[0] * free.shape[1] > MOST_DENSE_ENTRIES:
        raise TooLargeError("this program has too many free unknowns to eliminate for export")
    cost = np.concatenate([program.cost, np.zeros(multiples.shape[1])])
    target = np.concatenate([k.target for k in identities])

    # A X = T c + t. Some rows give c, and the others become (A₂ - W A₁) X = t₂ - W t₁.
    T = free.toarray()
    triangle, order = linalg.qr(T / np.linalg.norm(T, axis=0).clip(1e-300), mode="r", pivoting=True)
    columns = np.sort(order[: int(np.sum(abs(triangle.diagonal()) > 1e-12))])
    T, cost = T[:, columns], cost[columns]
    # Pivots in the smaller identities cause the least fill.
    preference = np.concatenate([np.full(k.size, float(k.size) ** -8) for k in identities])
    places = np.argsort(linalg.lu(T * preference[:, None], p_indices=True)[0])
    pivots, others = places[: len(columns)], np.sort(places[len(columns) :])
    W = linalg.solve(T[pivots].T, np.vstack([cost, T[others]]).T).T
    W[abs(W) < ROUNDING_NOISE * abs(W).max(axis=1, keepdims=True)] = 0
    reduction = sparse.csr_array(W)
    rows = sparse.vstack([sparse.csr_array((1, A.shape[1])), A[others]]) - reduction @ A[pivots]
    right = np.concatenate([[0.0], target[others]]) - W @ target[pivots]

    entries = sparse.coo_array(rows)
    starts = np.concatenate([[0], np.cumsum(np.square(sizes))])
    block = np.searchsorted(starts, entries.col, side="right") - 1
    i, j = np.divmod(entries.col - starts[block], np.array(sizes)[block])
    keep = (i <= j) & (entries.data != 0)
    used = np.union1d([0], entries.row[keep])  # a row with no entries reads 0 = 0
    file.write(f'"{comment}\n{len(used)}\n{len(sizes)}\n{" ".join(map(str, sizes))}\n')
    file.write(" ".join(map(repr, [*right[used[1:]].tolist(), 1.0])) + "\n")
    table = (np.searchsorted(used, entries.row), block + 1, i + 1, j + 1, entries.data)
    for line in zip(*(column[keep].tolist() for column in table), strict=True):
        file.write("{} {} {} {} {!r}\n".format(*line))
    file.write(f"0 {len(sizes)} 1 1 {-float(right[0])!r}\n{len(used)} {len(sizes)} 1 1 1.0\n")
