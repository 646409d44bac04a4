"""Where work runs that fans out, or that must be stoppable."""

import importlib
import signal
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import cache
from typing import Any, TypeVar

from polyimage.support.machine import cores
from polyimage.support.threads import ONE_THREAD

T = TypeVar("T")
CHUNKS = 24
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


def _new_pool(count: int, **options: Any) -> Any:
    import loky  # unlike the standard pool, it does not re-run the caller's script

    return loky.ProcessPoolExecutor(count, initializer=_start_worker, env=ONE_THREAD, **options)


class Workers:
    """The caller's executor if there is one. Else this process, and then processes of our own."""

    def __init__(self, executor: Executor | None, count: int | None) -> None:
        self._given, self._count = executor, count
        self._pool: Any = None

    @property
    def executor(self) -> Executor:
        return self._given or (_Uncancelled(self._pool) if self._pool else _Inline())

    @property
    def count(self) -> int:
        """How many are known to be running."""
        return (self._count or 1) if self._pool else 1

    @property
    def in_flight(self) -> int:
        """How many tasks keep it busy."""
        return MOST_IN_FLIGHT if self._given else 2 * self.count if self._pool else 1

    def start(self, preload: str) -> None:
        """For work that outlasts their start. They import `preload` while we go on."""
        if self._given is not None or self._pool is not None or self._count == 1:
            return
        self._count = self._count or cores()
        if self._count > 1:
            self._pool = _new_pool(self._count)
            for _ in range(self._count):
                self._pool.submit(_load, preload)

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


def _map_chunk(function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
    return [function(item) for item in items]


def spread(executor: Executor, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """The function's results, in any order."""
    if len(listed := list(items)) < 2:
        return _map_chunk(function, listed)
    chunks = [listed[start::CHUNKS] for start in range(min(CHUNKS, len(listed)))]
    try:
        futures = [executor.submit(_map_chunk, function, chunk) for chunk in chunks]
        return [result for future in futures for result in future.result()]
    except BrokenExecutor:
        return _map_chunk(function, listed)
