"""The executor that spreads a refinement's cells over the cluster as Ray tasks."""

import pickle
import time
from collections.abc import Callable, Collection
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from functools import partial
from typing import Any

import ray

from polyimage.internal import blas_threads
from polyimage_runner.cluster import output, submission
from polyimage_runner.cluster.connection import restore_home
from polyimage_runner.errors import UsageError

_SECONDS_BETWEEN_NOTICES = 1.0


class RayExecutor(Executor):
    """For use in a Ray task's main thread.

    Its futures advance only in `result`, which waits inside Ray. That is deliberate: Ray lends
    out the cores of a task that waits there, so cells run even on a cluster of one core.
    """

    def __init__(self, board: Any, avoid: Collection[str]) -> None:
        self.avoid = set(avoid)
        self.open: set[_CellFuture] = set()
        self.interrupted = False
        self.has_failed_cells = False  # through the cluster's fault, not their own
        self._board = board
        self._is_asked_to_stop = False
        self._next_notice = 0.0

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = _CellFuture(self, partial(fn, *args, **kwargs))
        self.open.add(future)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for future in list(self.open):
            future.cancel()

    def read_notice(self) -> None:
        if time.monotonic() < self._next_notice:
            return
        self._next_notice = time.monotonic() + _SECONDS_BETWEEN_NOTICES
        try:
            notice = ray.get(self._board.notice.remote())
        except ray.exceptions.RayError:  # the board is restarting; ask again later
            return
        self._is_asked_to_stop = notice["is_stopping"]
        if not self.avoid.issuperset(notice["lost_nodes"]):
            self.avoid.update(notice["lost_nodes"])
            # Ray does not say where a task runs, so any unfinished cell may be on a lost node.
            for future in self.open:
                future.send_again_if_unfinished()

    def raise_if_interrupted(self) -> None:
        """Pass the driver's Ctrl-C on, once, so that the refinement returns what it has."""
        if self._is_asked_to_stop and not self.interrupted:
            self.interrupted = True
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

    def send_again_if_unfinished(self) -> None:
        # A large result stays on its node until it is fetched, and counts as unfinished here.
        if not ray.wait([self._task], timeout=0)[0]:
            ray.cancel(self._task)
            self._send()

    def result(self, timeout: float | None = None) -> Any:
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while not self.done():
            self._executor.read_notice()
            # A wait that may time out may be cut short. One without is for the final proof.
            if timeout is not None:
                self._executor.raise_if_interrupted()
            self._wait(min(_SECONDS_BETWEEN_NOTICES, max(deadline - time.monotonic(), 0)))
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
            self._break("A worker died")
        except ray.exceptions.RayError as error:
            self._break(submission.describe_error(error))
        else:
            if refusal is None:
                answer, printed = pickle.loads(value)
                output.pass_on(printed)
                self.set_result(answer)
            elif refusal["node"] == ray.get_runtime_context().get_node_id():
                # The code changed under this very job; avoiding its node could leave none.
                self.set_exception(UsageError(submission.describe_refusal(refusal)))
            else:
                self._executor.avoid.add(refusal["node"])
                self._send()
                return
        self._executor.open.discard(self)

    def _break(self, why: str) -> None:
        self._executor.has_failed_cells = True
        self.set_exception(BrokenExecutor(why))

    def cancel(self) -> bool:
        if not self.done():
            ray.cancel(self._task)
            self._executor.open.discard(self)
        return super().cancel()


def _on_one_thread(call: Callable[[], Any]) -> bytes:
    """The answer and what was printed. Pickled here, since the arrays that Ray itself sends
    cannot be written to."""
    restore_home()
    with blas_threads(1), output.capturing() as printed:
        answer = call()
    return pickle.dumps((answer, printed.read()))
