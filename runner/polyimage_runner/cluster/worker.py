"""One job on a Ray worker. Its files go back as bytes: workers share no disk with the driver."""

import signal
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import ray

import polyimage
from polyimage.errors import PolyimageError, ProblemError
from polyimage.support.threads import blas_threads
from polyimage_runner.cluster.cell_executor import RayExecutor
from polyimage_runner.cluster.connection import restore_home
from polyimage_runner.store.jobs import Job
from polyimage_runner.store.records import Outcome, Status
from polyimage_runner.store.result_files import write_result_files
from polyimage_runner.store.versions import library_versions, this_machine
from polyimage_runner.support import wording

Files = dict[str, bytes]

_SECONDS_LEFT_TO_THE_DRIVER = 3


def run_job(
    job: Job, attempt: str, threads: int, board: Any, avoid: list[str]
) -> tuple[Outcome, Files]:
    restore_home()
    machine = this_machine() | {"node": ray.get_runtime_context().get_node_id()}
    with blas_threads(threads):
        approximate = polyimage.approximate  # the lazy import is not part of the job's time
        _forget_peak_memory()
        board.post.remote(attempt, {"machine": machine})
        started = time.monotonic()
        with _killed_after(job.hard_limit), RayExecutor(board, avoid) as executor:
            outcome, files = _attempt(
                job, approximate, executor, lambda text: board.post.remote(attempt, {"text": text})
            )
    outcome.seconds = time.monotonic() - started
    outcome.machine, outcome.versions = machine, library_versions()
    return outcome, files


def _attempt(
    job: Job, approximate: Callable[..., Any], executor: RayExecutor, progress: Callable[[str], Any]
) -> tuple[Outcome, Files]:
    started = time.monotonic()
    try:
        result = approximate(
            job.source.problem, **asdict(job.settings), executor=executor, progress=progress
        )
        spent = time.monotonic() - started
        with tempfile.TemporaryDirectory(prefix="polyimage-") as folder:
            missing = write_result_files(result, Path(folder))
            files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
        summary = result.summary()
    except (MemoryError, ray.exceptions.OutOfMemoryError):
        return Outcome(Status.OUT_OF_MEMORY, "the worker ran out of memory"), {}
    except ProblemError as error:
        return Outcome(Status.REFUSED, str(error)), {}
    except PolyimageError as error:
        return Outcome(Status.FAILED, str(error)), {}
    except KeyboardInterrupt:
        return Outcome(Status.FAILED, "interrupted before anything was proved"), {}
    except Exception as error:
        files = {"error.txt": traceback.format_exc().encode()}
        return Outcome(Status.FAILED, f"{type(error).__name__}: {error}"), files
    summary["notes"] = [*summary["notes"], *missing]
    status, reason = judge(job, summary, spent, interrupted=executor.interrupted)
    return Outcome(status, reason, summary=summary), files


def judge(
    job: Job, summary: dict[str, Any], spent: float, *, interrupted: bool = False
) -> tuple[Status, str | None]:
    """The status of a job that left a result. Only a full answer is done and not run again."""
    limit = job.settings.time_limit
    late = limit is not None and (spent >= limit or summary.get("timed_out", False))
    match summary["status"]:
        case "uncertified":
            reason = f"not certified: {summary['reason']}"
        case "tolerance_not_met":
            reached = summary["volume_error"] if summary["gap"] is None else summary["gap"]
            reason = f"the tolerance was not met: an estimated {wording.percent(reached)} is kept"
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


def _forget_peak_memory() -> None:
    """A worker serves many jobs, and each should report its own peak. Only Linux can do this."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
