"""A round's work, cut into batches by predicted seconds, so that no clock decides on them."""

import math

import numpy as np

from polyimage.support.arrays import Array, Indices

BATCH_SECONDS = 1.0  # smaller batches spend their time in the interpreter
LONG_ROUND = 2.0  # seconds, from which starting processes pays


def batches_of(seconds: Array, least: float) -> list[Indices]:
    """In a long round the last ones are smaller, so that workers end at about the same time."""
    total = float(seconds.sum())
    count, is_long = math.ceil(total / max(BATCH_SECONDS, least)), total > LONG_ROUND
    sizes = np.ones(count + count % 2 * is_long)
    if is_long and least < BATCH_SECONDS / 4:
        sizes = np.append(sizes[2:], [0.6, 0.6, 0.4, 0.4])
    ends = sizes.cumsum()[:-1] * total / sizes.sum()
    parts = np.split(np.arange(len(seconds)), np.searchsorted(seconds.cumsum(), ends))
    return [part for part in parts if len(part)]
