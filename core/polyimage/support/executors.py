"""Where cells run when the caller names no executor."""

import importlib
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from polyimage.support.threads import ONE_THREAD

CHUNKS = 24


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


def _start_worker(preload: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    importlib.import_module(preload)  # while the parent finds witnesses


@contextmanager
def local_executor(workers: int | None, preload: str) -> Iterator[Executor]:
    import loky  # unlike the standard pool, it does not re-run the caller's script

    workers = workers or loky.cpu_count()
    if workers == 1:
        yield _Inline()
        return
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(preload,), env=ONE_THREAD
    )
    try:
        pool.submit(int)
        yield _Uncancelled(pool)
    finally:
        pool.shutdown(kill_workers=True)


def _map_chunk(function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
    return [function(item) for item in items]


def spread(executor: Executor, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """The function's results, in any order."""
    listed = list(items)
    chunks = [listed[start::CHUNKS] for start in range(min(CHUNKS, len(listed)))]
    futures = [executor.submit(_map_chunk, function, chunk) for chunk in chunks]
    return [result for future in futures for result in future.result()]
