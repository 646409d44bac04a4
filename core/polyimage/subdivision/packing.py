"""Arrays as the checker's `unpack` reads them."""

import base64
import zlib
from typing import Any

import numpy as np

EFFORT = 3  # zlib's level: higher ones gain 3% and take three times as long


def pack(array: Any, kind: str) -> str:
    rows = np.asarray(array).astype(kind, copy=False)
    columns = np.ascontiguousarray(rows.reshape(len(rows), int(np.prod(rows.shape[1:]))).T)
    planes = columns.reshape(-1, 1).view(np.uint8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), EFFORT)).decode()
