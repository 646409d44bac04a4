"""The runner's own errors; like the core's, they need no traceback."""

from polyimage.errors import PolyimageError


class UsageError(PolyimageError):
    """The command line, the store, the cluster or the tracking server cannot be used."""


class SweepFellShortError(PolyimageError):
    """The sweep ran, but not every job is done and logged."""
