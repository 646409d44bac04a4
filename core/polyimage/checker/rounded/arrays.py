"""The types of the checker's arrays, and how a result stores them."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from polyimage.checker.budget import afford
from polyimage.errors import require

Array = np.typing.NDArray[np.float64]
Mask = np.typing.NDArray[np.bool_]
Indices = np.typing.NDArray[np.int64]


def unpack(text: str, kind: str, *shape: int) -> Any:
    """Rows of this shape, stored column by column and byte by byte, deflated, in base 64."""
    stream, data, item = zlib.decompressobj(), bytearray(), np.dtype(kind)
    data += stream.decompress(base64.b64decode(text, validate=True), 2**24)
    while stream.unconsumed_tail and not stream.eof:
        afford(size=3 * len(data))
        data += stream.decompress(stream.unconsumed_tail, 2**24)
    planes = np.frombuffer(data + stream.flush(), np.uint8).reshape(item.itemsize, -1)
    require(stream.eof and not stream.unused_data, "an array is damaged")
    values = np.ascontiguousarray(planes.T).view(item)
    return values.reshape(math.prod(shape), -1).T.reshape(-1, *shape)
