"""The executor that spreads a refinement's cells over the cluster as Ray tasks."""

import pickle
import time
from collections.abc import Callable, Collection
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import suppress
from functools import partial
from typing import Any

import ray

from polyimage.support.threads import blas_threads
from polyimage_runner.cluster import submission
from polyimage_runner.cluster.connection import restore_home
from polyimage_runner.errors import UsageError

_STOP_CHECK_SECONDS = 1.0


class RayExecutor(Executor):
    """For use in a Ray task's main thread.

    Its futures advance only in `result`, which waits inside Ray. That is deliberate: Ray lends
    out the cores of a task that waits there, so cells run even on a cluster of one core.
    """

    def __init__(self, board: Any, avoid: Collection[str]) -> None:
        self.avoid = set(avoid)
        self.open: set[_CellFuture] = set()
        self.interrupted = False
        self._board = board
        self._next_check = 0.0

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = _CellFuture(self, partial(fn, *args, **kwargs))
        self.open.add(future)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for future in list(self.open):
            future.cancel()

    def raise_if_interrupted(self) -> None:
        """Pass the driver's Ctrl-C on, once, so that the refinement returns what it has."""
        if self.interrupted or time.monotonic() < self._next_check:
            return
        self._next_check = time.monotonic() + _STOP_CHECK_SECONDS
        with suppress(ray.exceptions.RayError):  # the board is restarting; ask again later
            self.interrupted = ray.get(self._board.is_stopping.remote())
        if self.interrupted:
            raise KeyboardInterrupt


class _CellFuture(Future[Any]):
    def __init__(self, executor: RayExecutor, call: Callable[[], Any]) -> None:
        super().__init__()
        self._executor = executor
        self._call = call
        self._send()

    def _send(self) -> None:
        # No memory is asked for: the job holds its share while it waits, and cells are small.
        self._task = submission.submit(
            _on_one_thread,
            (self._call,),
            self._executor.avoid,
            name="polyimage-cell",
            num_cpus=1,
            max_retries=submission.MOST_ATTEMPTS - 1,
        )

    def result(self, timeout: float | None = None) -> Any:
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while not self.done():
            # A wait that may time out may be cut short. One without is for the final proof.
            if timeout is not None:
                self._executor.raise_if_interrupted()
            self._wait(min(_STOP_CHECK_SECONDS, max(deadline - time.monotonic(), 0)))
            if time.monotonic() >= deadline:
                break
        if self.cancelled():
            raise CancelledError
        return super().result(timeout=0)

    def _wait(self, seconds: float) -> None:
        if not ray.wait([self._task], timeout=seconds)[0]:
            return
        try:
            refusal, value = ray.get(self._task)
        except ray.exceptions.RayTaskError as error:
            self.set_exception(error.cause)
        except (*submission.LOSSES, ray.exceptions.OutOfMemoryError):  # in every attempt
            self.set_exception(BrokenExecutor("A worker died"))
        except ray.exceptions.RayError as error:
            self.set_exception(BrokenExecutor(submission.describe_error(error)))
        else:
            if refusal is None:
                self.set_result(pickle.loads(value))
            elif refusal["node"] == ray.get_runtime_context().get_node_id():
                # The code changed under this very job; avoiding its node could leave none.
                self.set_exception(UsageError(submission.describe_refusal(refusal)))
            else:
                self._executor.avoid.add(refusal["node"])
                self._send()
                return
        self._executor.open.discard(self)

    def cancel(self) -> bool:
        if not self.done():
            ray.cancel(self._task)
            self._executor.open.discard(self)
        return super().cancel()


def _on_one_thread(call: Callable[[], Any]) -> bytes:
    """Pickled here, since the arrays that Ray itself sends cannot be written to."""
    restore_home()
    with blas_threads(1):
        return pickle.dumps(call())
