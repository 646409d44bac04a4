"""Put a job's question to the core, or to a user's own method."""

import time
from dataclasses import replace
from typing import Any

import polyimage
from polyimage.internal import Settings, prove_inequality
from polyimage_runner.store.job_settings import BOUNDS, CHECK, JobSettings
from polyimage_runner.support.own_code import OwnCode

LEAST_SHARE_TO_PROVE = 0.25  # of the time limit, however long the user's method took


class OwnMethodError(polyimage.PolyimageError):
    """A user's own method raised the exception that is this one's cause."""


def ask(
    problem: "polyimage.Problem", settings: JobSettings, code: OwnCode | None, **how: Any
) -> Any:
    """`how` says where the work runs, and who hears of its progress."""
    if code is not None:
        return _by_own_method(problem, settings, code, how)
    limits: dict[str, Any] = {"time_limit": settings.time_limit, "work_limit": settings.work_limit}
    if settings.question == CHECK:
        require = [settings.require]
        return polyimage.check(problem, require, every_step=settings.every_step, **limits, **how)
    if settings.question == BOUNDS:
        aims: dict[str, Any] = {"tolerance": settings.tolerance, "within": settings.within}
        return polyimage.bounds(problem, every_step=settings.every_step, **aims, **limits, **how)
    return polyimage.approximate(problem, **settings.for_the_core(), **how)


def _by_own_method(
    problem: "polyimage.Problem", settings: JobSettings, code: OwnCode, how: dict[str, Any]
) -> Any:
    try:
        with code.imported() as method:
            started = time.perf_counter()
            inequality = method(problem, settings.order, **settings.method_options)
            seconds = time.perf_counter() - started
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, polyimage.PolyimageError) else f"{type(error).__name__}: "
        raise OwnMethodError(f"{code.target} failed: {kind}{error}") from error
    own = Settings(**settings.for_the_core())
    if limit := own.time_limit:
        own = replace(own, time_limit=max(limit - seconds, LEAST_SHARE_TO_PROVE * limit))
    return prove_inequality(problem, inequality, own, seconds, **how)
