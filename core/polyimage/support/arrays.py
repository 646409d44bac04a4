"""Array types, and tables of monomials and Chebyshev polynomials."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


@lru_cache(maxsize=128)
def exponents(variables: int, degree: int) -> Indices:
    """(count, variables): every monomial of at most this degree, by rising degree."""
    rows = np.zeros((1, 0), dtype=np.int64)
    for _ in range(variables):
        room = degree - rows.sum(axis=1) + 1
        last = np.arange(room.sum()) - np.repeat(np.cumsum(room) - room, room)
        rows = np.column_stack([np.repeat(rows, room, axis=0), last])
    rows = rows[np.argsort(rows.sum(axis=1), kind="stable")]
    rows.setflags(write=False)
    return rows


def monomial_table(points: Array, powers: Indices) -> Array:
    """(points, monomials)."""
    return _table(np.polynomial.polynomial.polyvander, points, powers)


def chebyshev_table(points: Array, powers: Indices) -> Array:
    """(points, products): the products Π T_power(coordinate)."""
    return _table(chebvander, points, powers)


def _table(vander: Any, points: Array, powers: Indices) -> Array:
    table = np.ones((len(powers), len(points)))
    for coordinate, column in zip(points.T, powers.T, strict=True):
        table *= vander(coordinate, int(column.max(initial=0))).T[column]
    return table.T


def inverse(order: Indices) -> Indices:
    """Of a permutation."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places
