"""Where work runs that fans out, or that must be stoppable."""

import importlib
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import cache
from itertools import islice
from typing import Any, TypeVar

from polyimage.support.machine import cores, keep_freed_memory
from polyimage.support.threads import ONE_THREAD

T = TypeVar("T")
MOST_IN_FLIGHT = 64  # on an executor of unknown size
HELPER_IDLE_SECONDS = 20


class _Deferred(Future[Any]):
    """Gets its result only when asked, by a call that takes the timeout."""

    def __init__(self, call: Callable[[float | None], Any]) -> None:
        super().__init__()
        self._call = call

    def result(self, timeout: float | None = None) -> Any:
        return self._call(timeout)


class _Inline(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return _Deferred(lambda timeout: fn(*args, **kwargs))


class _Uncancelled(Executor):
    """loky prints a traceback if it finds a cancelled future as it kills its workers."""

    def __init__(self, pool: Executor) -> None:
        self._pool = pool

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return _Deferred(self._pool.submit(fn, *args, **kwargs).result)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    keep_freed_memory()


def _new_pool(count: int, **options: Any) -> Any:
    import loky  # unlike the standard pool, it does not re-run the caller's script

    return loky.ProcessPoolExecutor(count, initializer=_start_worker, env=ONE_THREAD, **options)


class Workers:
    """The caller's executor if there is one. Else this process, and then processes of our own."""

    def __init__(self, executor: Executor | None, count: int | None) -> None:
        self._given, self._count = executor, count
        self._pool: Any = None
        self._loading: list[Future[None]] = []

    @property
    def executor(self) -> Executor:
        return self._given or (_Uncancelled(self._pool) if self._pool else _Inline())

    @property
    def count(self) -> int:
        """How many are known to be running."""
        return (self._count or 1) if self._pool else 1

    def start(self, preload: str) -> None:
        """For work that outlasts their start. They import `preload` while we go on."""
        if self._given is not None or self._pool is not None or self._count == 1:
            return
        self._count = self._count or cores()
        if self._count > 1:
            self._pool = _new_pool(self._count)
            self._loading = [self._pool.submit(_load, preload) for _ in range(self._count)]

    def results(
        self,
        function: Callable[[Any], T],
        items: Iterable[Any],
        ahead: int,
        timeout: Callable[[], float | None] = lambda: None,
        is_short: bool = False,
    ) -> Generator[T, None, None]:
        """In order. An item is drawn when fewer than `ahead` wait for each worker.

        Short work does not wait for processes that are still starting.
        """
        executor, room = self.executor, MOST_IN_FLIGHT if self._given else ahead * self.count
        is_starting = self._pool and not any(each.done() for each in self._loading)
        if isinstance(executor, _Inline) or (is_short and is_starting):
            executor, room = _Inline(), 1
        waiting, running = iter(items), deque[Future[T]]()
        try:
            while True:
                for item in islice(waiting, room - len(running)):
                    running.append(executor.submit(function, item))
                if not running:
                    return
                result = running[0].result(timeout())
                running.popleft()
                yield result
        finally:
            for future in running:
                future.cancel()
            if running:  # later work would only wait behind them
                self.stop()

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
        self._pool = None


def _load(module: str) -> None:
    importlib.import_module(module)


@cache
def _helper() -> Any:
    return _new_pool(1, timeout=HELPER_IDLE_SECONDS)


def stoppably(call: Callable[[], T], seconds: float) -> T:
    """Run native code in a process that is ended, with a TimeoutError, after this long."""
    future = _helper().submit(call)
    try:
        return future.result(max(seconds, 0))
    except BaseException as error:
        if not future.done() or isinstance(error, BrokenExecutor):
            _helper().shutdown(kill_workers=True)
            _helper.cache_clear()
        raise
