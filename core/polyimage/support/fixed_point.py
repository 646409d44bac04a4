"""Fixed-point matrices of any precision: NumPy arrays of integers, multiplied by FLINT."""

from typing import Any

import numpy as np
from flint import fmpz_mat

from polyimage.support.arrays import Array

Integers = np.ndarray[Any, np.dtype[np.object_]]


def from_floats(values: Array, bits: int) -> Integers:
    """values · 2^bits, rounded."""
    scaled = np.rint(np.ldexp(values, bits))
    if abs(scaled).max(initial=0) < 2**62:
        return scaled.astype(np.int64).astype(object)
    return np.array(list(map(int, scaled.ravel().tolist())), dtype=object).reshape(values.shape)


def matrix(integers: Integers) -> fmpz_mat:
    return fmpz_mat(*integers.shape, integers.ravel().tolist())


def rounded(product: fmpz_mat, bits: int) -> Integers:
    """product / 2^bits, rounded down."""
    shifted = [entry >> bits for entry in product.entries()]
    values = np.fromiter(shifted, dtype=object, count=len(shifted))
    return values.reshape(product.nrows(), product.ncols())
