"""Hold a worker's numerical libraries to the cores that Ray gave its task."""

import functools
import os
from contextlib import AbstractContextManager
from typing import Any

_POOL_SIZES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")


def blas_threads(threads: int) -> AbstractContextManager[Any]:
    return _controller().limit(limits=threads)


@functools.cache
def _controller() -> Any:
    # A worker serves many tasks, and a library loaded later sizes its pool once, from these.
    os.environ.update(dict.fromkeys(_POOL_SIZES, "1"))
    import scipy.linalg  # noqa: F401  (the controller sees only the libraries already loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
