"""The runner's own errors; like the core's, they need no traceback."""

import errno

from polyimage.errors import PolyimageError

HOW_TO_RESUME = "Finished jobs are kept: run the same command again to continue."


class UsageError(PolyimageError):
    """The command line, the store, the cluster or the tracking server cannot be used."""


class SweepFellShortError(PolyimageError):
    """The sweep ran, but not every job is done and logged."""


def is_full_disk(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
