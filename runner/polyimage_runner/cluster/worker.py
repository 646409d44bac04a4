"""One job on a Ray worker. Its files go back as bytes: workers share no disk with the driver."""

import signal
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event, Thread
from typing import Any

import ray

import polyimage
from polyimage.errors import PolyimageError, ProblemError
from polyimage.internal import blas_threads, measuring_memory, with_log
from polyimage_runner.cluster.asking import OwnMethodError, ask
from polyimage_runner.cluster.bookkeeping import Ending
from polyimage_runner.cluster.cell_executor import RayExecutor
from polyimage_runner.cluster.connection import restore_home
from polyimage_runner.cluster.output import Output, capturing
from polyimage_runner.errors import is_full_disk
from polyimage_runner.store.jobs import Job
from polyimage_runner.store.records import Outcome, Status
from polyimage_runner.store.result_files import LOG, write_result_files
from polyimage_runner.store.versions import library_versions, this_machine
from polyimage_runner.support import wording

_SECONDS_LEFT_TO_THE_DRIVER = 3
_SECONDS_BETWEEN_LOG_POSTS = 1.0
_BYTES_IN_A_LOG_POST = 2**16


def run_job(job: Job, attempt: str, threads: int, board: Any, avoid: list[str]) -> Ending:
    restore_home()
    post = partial(board.post.remote, attempt)
    machine = this_machine() | {"node": ray.get_runtime_context().get_node_id()}
    with blas_threads(threads):
        _ = polyimage.approximate  # the lazy import is not part of the job's time
        with (
            measuring_memory(),
            capturing() as printed,
            _posting_log(printed, post),
            _killed_after(job.hard_limit),
            RayExecutor(board, avoid) as executor,
        ):
            post({"machine": machine})
            started = time.monotonic()
            ending = _attempt(job, executor, lambda text: post({"text": text}))
    ending.outcome.seconds = time.monotonic() - started
    ending.outcome.machine, ending.outcome.versions = machine, library_versions()
    ending.is_worth_retrying |= executor.interrupted or executor.has_failed_cells
    if log := printed.read():
        ending.files[LOG] = log
    return ending


def _attempt(job: Job, executor: RayExecutor, progress: Callable[[str], Any]) -> Ending:
    """The first run's result is kept. The others only add their timings."""
    settings = job.settings
    logged = replace(settings, solver_options=with_log(settings.solver, settings.solver_options))
    run = partial(ask, job.source.problem, logged, job.own_code, executor=executor)
    started = time.monotonic()
    try:
        result = run(progress=progress)
        summary, spent = result.summary(), time.monotonic() - started
        status, reason = judge(job, summary, spent, interrupted=executor.interrupted)
        timings = [summary["seconds"]]
        while status is Status.DONE and len(timings) < settings.repeats:
            timings.append(run(progress=progress).summary()["seconds"])
            if executor.interrupted:
                status, reason = Status.FAILED, "interrupted between its repeats"
        started = time.monotonic()
        with tempfile.TemporaryDirectory(prefix="polyimage-") as folder:
            missing = write_result_files(result, Path(folder))
            files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
    except (Exception, KeyboardInterrupt) as error:
        return _ending_by(error)
    summary["notes"] = [*summary["notes"], *missing]
    outcome = Outcome(status, reason, summary=summary, timings=timings)
    outcome.plotting = time.monotonic() - started
    return Ending(outcome, files)


def _ending_by(error: BaseException) -> Ending:
    if is_full_disk(error) or is_full_disk(error.__cause__):
        reason = f"no space is left in {tempfile.gettempdir()} on its node; free some"
        return Ending(Outcome(Status.FAILED, reason), is_worth_retrying=True)
    if isinstance(error, MemoryError | ray.exceptions.OutOfMemoryError):
        return Ending(Outcome(Status.OUT_OF_MEMORY, "the worker ran out of memory"))
    if isinstance(error, OwnMethodError):
        trace = "".join(traceback.format_exception(error.__cause__))
        return Ending(Outcome(Status.FAILED, str(error)), {"error.txt": trace.encode()})
    if isinstance(error, ProblemError):
        return Ending(Outcome(Status.REFUSED, str(error)))
    if isinstance(error, PolyimageError):
        return Ending(Outcome(Status.FAILED, str(error)))
    if isinstance(error, KeyboardInterrupt):
        reason = "interrupted before anything was proved"
        return Ending(Outcome(Status.FAILED, reason), is_worth_retrying=True)
    files = {"error.txt": "".join(traceback.format_exception(error)).encode()}
    return Ending(Outcome(Status.FAILED, f"{type(error).__name__}: {error}"), files)


def judge(
    job: Job, summary: dict[str, Any], spent: float, *, interrupted: bool = False
) -> tuple[Status, str | None]:
    """The status of a job that left a result. Only a full answer is done and not run again."""
    limit = job.settings.time_limit
    late = limit is not None and (spent >= limit or summary.get("timed_out", False))
    match summary["status"]:
        case "uncertified":
            reason = f"not certified: {summary['reason']}"
        case "undecided":
            reason = "the requirement is neither proved nor refuted"
        case "tolerance_not_met" if "extremes" in summary:
            reason = "the tolerance was not met: wider brackets are kept"
        case "tolerance_not_met":
            if summary["gap"] is None:
                reached = wording.volume_error(summary["volume_error"])
            else:
                reached = wording.gap(summary["gap"])
            reason = f"the tolerance was not met: an estimated {reached} is kept"
        case "done" if late and job.is_one_program:
            reason = "the proved result is kept, but may be looser than the optimum"
        case _:
            return Status.DONE, None
    if interrupted:
        return Status.FAILED, f"interrupted; {reason}"
    if late:
        return Status.TIMED_OUT, f"reached the limit of {limit:g} s; {reason}"
    return Status.FAILED, reason


@contextmanager
def _killed_after(seconds: float | None) -> Iterator[None]:
    """Should the driver's cancellation not get through, the system ends this process.

    An unhandled SIGALRM needs no help from Python, so it also stops code that holds the GIL.
    """
    if seconds is not None:
        signal.setitimer(signal.ITIMER_REAL, seconds + _SECONDS_LEFT_TO_THE_DRIVER)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@contextmanager
def _posting_log(printed: Output, post: Callable[[dict[str, Any]], Any]) -> Iterator[None]:
    """Keep the driver supplied with the end of the log, in case this process is killed."""
    ended = Event()

    def keep_posting() -> None:
        posted_size = 0
        while not ended.wait(_SECONDS_BETWEEN_LOG_POSTS):
            if (size := printed.size()) != posted_size:
                post({"log": printed.read(_BYTES_IN_A_LOG_POST)})
                posted_size = size

    poster = Thread(target=keep_posting, daemon=True)
    poster.start()
    try:
        yield
    finally:
        ended.set()
        poster.join()
