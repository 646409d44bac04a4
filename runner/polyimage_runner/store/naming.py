"""The names of a job's settings. Every key that a sweep can vary shows in them.

The core's own names leave out the limits, though they change the result.
"""

from polyimage.internal import Settings


def label(settings: Settings) -> str:
    """Of one job, such as "exists r=3, scs, limit 60 s"."""
    return settings.label() + _limit(settings)


def series(settings: Settings) -> str:
    """Of the row or curve whose jobs differ only in their order."""
    return settings.series() + _limit(settings)


def _limit(settings: Settings) -> str:
    time = "" if settings.time_limit is None else f", limit {settings.time_limit:.12g} s"
    return time + ("" if settings.work_limit is None else f", work {settings.work_limit:.12g}")
