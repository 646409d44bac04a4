"""Arrays as the checker's `unpack` reads them."""

import base64
import zlib
from typing import Any

import numpy as np


def pack(array: Any, kind: str) -> str:
    rows = np.asarray(array).astype(kind, copy=False)
    columns = np.ascontiguousarray(rows.reshape(len(rows), int(np.prod(rows.shape[1:]))).T)
    planes = columns.reshape(-1, 1).view(np.uint8).T
    # Runs are most of what repeats in a plane of bytes: seeking only them is faster, and smaller.
    stream = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(stream.compress(planes.tobytes()) + stream.flush()).decode()
