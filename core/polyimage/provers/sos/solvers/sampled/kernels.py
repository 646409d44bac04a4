"""In-place BLAS and LAPACK on views of column-major matrices, without holding the GIL.

SciPy's Python wrappers copy a view and keep the GIL, so these call its Cython exports directly.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from polyimage.support.arrays import Array


@cache
def _routine(name: str) -> Any:
    capsule = (cython_lapack.__pyx_capi__ | cython_blas.__pyx_capi__)[name]
    text, pointer, python = ctypes.c_char_p, ctypes.c_void_p, ctypes.py_object
    signature = ctypes.PYFUNCTYPE(text, python)(("PyCapsule_GetName", ctypes.pythonapi))
    address = ctypes.PYFUNCTYPE(pointer, python, text)(("PyCapsule_GetPointer", ctypes.pythonapi))
    return ctypes.CFUNCTYPE(None)(address(capsule, signature(capsule)))


def _call(name: str, *arguments: Any) -> None:
    """Fortran takes everything by reference, and each matrix with its leading dimension."""
    converted: list[Any] = []
    for argument in arguments:
        if isinstance(argument, str):
            converted.append(argument.encode())
        elif isinstance(argument, int):
            converted.append(ctypes.byref(ctypes.c_int(argument)))
        elif isinstance(argument, float):
            converted.append(ctypes.byref(ctypes.c_double(argument)))
        elif isinstance(argument, ctypes.c_int):
            converted.append(ctypes.byref(argument))
        elif argument.ndim == 1:
            converted.append(ctypes.c_void_p(argument.ctypes.data))
        else:
            assert argument.dtype == float and (argument.strides[0] == 8 or len(argument) == 1)
            leading = ctypes.c_int(max(argument.strides[1] // 8, len(argument)))
            converted += [ctypes.c_void_p(argument.ctypes.data), ctypes.byref(leading)]
    _routine(name)(*converted)


def outer(A: Array, B: Array, out: Array | None = None) -> Array:
    """A Bᵀ. NumPy calls syrk for it where A is B."""
    return np.matmul(A, B.T, out=out)


def subtract_product(C: Array, A: Array, B: Array) -> None:
    """C -= A Bᵀ."""
    _call("dgemm", "N", "T", *C.shape, A.shape[1], -1.0, A, B, 1.0, C)


def subtract_square(C: Array, A: Array) -> None:
    """C -= A Aᵀ, in the lower triangle."""
    _call("dsyrk", "L", "N", *A.shape, -1.0, A, 1.0, C)


def divide_by_transpose(B: Array, L: Array) -> None:
    """B = B L⁻ᵀ, for a lower triangle L."""
    _call("dtrsm", "R", "L", "T", "N", *B.shape, 1.0, L, B)


def multiply_by_triangle(L: Array, B: Array) -> None:
    """B = L B, for a lower triangle L."""
    _call("dtrmm", "L", "L", "N", "N", *B.shape, 1.0, L, B)


def cholesky(A: Array) -> bool:
    """Overwrite the lower triangle with its factor. False if A is not positive definite."""
    info = ctypes.c_int()
    _call("dpotrf", "L", len(A), A, info)
    return info.value == 0


def rough_eigenvalues(A: Array) -> Array:
    """Of a symmetric matrix, rising, in single precision."""
    size, info = len(A), ctypes.c_int()
    values, work = np.empty(size, np.float32), np.empty(40 * size, np.float32)
    _call(
        "ssyev", "N", "L", size, A.astype(np.float32).ravel(), size, values, work, len(work), info
    )
    if info.value:
        raise np.linalg.LinAlgError("no eigenvalues")
    return values.astype(float)
