"""The peak memory of one computation, with that of the processes it starts.

The system's own figure is for a whole process since its start. That misleads in a worker which
serves one job after another, and it leaves out a solver that runs in a child process.
"""

import ctypes
import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from threading import Event, Thread

import psutil

SECONDS_BETWEEN_READINGS = 0.5  # they matter only for a child that ends before we do


class MemoryMeter:
    """In bytes, as if the computation were the first that this process ran."""

    def __init__(self) -> None:
        self._process = psutil.Process()
        _return_freed_memory()
        self._left_over = max(0, self._process.memory_info().rss - _memory_at_first_use())
        self._cpu_at_start: dict[psutil.Process, float] = {}
        self._peak = 0
        _forget_peak(self._process)
        for child in self._process.children(recursive=True):
            with suppress(psutil.Error):
                self._cpu_at_start[child] = _cpu_seconds(child)
                _forget_peak(child)

    def peak(self) -> int:
        total = _peak_of(self._process) - self._left_over
        for child in self._process.children(recursive=True):
            with suppress(psutil.Error):
                # A child that an earlier computation left behind counts only if we gave it work.
                if _cpu_seconds(child) != self._cpu_at_start.get(child):
                    total += _peak_of(child)
        self._peak = max(self._peak, total)
        return self._peak


_meter: ContextVar[MemoryMeter | None] = ContextVar("meter", default=None)


@contextmanager
def measuring_memory() -> Iterator[MemoryMeter]:
    """For a caller that owns the process: it resets the system's record of the peak."""
    meter, ended = MemoryMeter(), Event()

    def keep_reading() -> None:
        while not ended.wait(SECONDS_BETWEEN_READINGS):
            meter.peak()

    token = _meter.set(meter)
    Thread(target=keep_reading, daemon=True).start()
    try:
        yield meter
    finally:
        ended.set()
        _meter.reset(token)


def peak_memory() -> int:
    """In bytes: of the computation that is being measured, or else of this process so far."""
    meter = _meter.get()
    return _peak_of(psutil.Process()) if meter is None else meter.peak()


@cache
def _memory_at_first_use() -> int:
    return psutil.Process().memory_info().rss


def _return_freed_memory() -> None:
    """Else the next computation would fill the same pages, and seem to need nothing."""
    gc.collect()
    with suppress(AttributeError):  # only glibc has this call
        ctypes.CDLL(None).malloc_trim(0)


def _cpu_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    return times.user + times.system


def _forget_peak(process: psutil.Process) -> None:
    with suppress(OSError):
        Path(f"/proc/{process.pid}/clear_refs").write_text("5")


def _peak_of(process: psutil.Process) -> int:
    """Where Linux's record of the peak is missing, the present size stands in for it."""
    with suppress(OSError):
        status = Path(f"/proc/{process.pid}/status").read_bytes()
        if found := re.search(rb"^VmHWM:\s*(\d+) kB", status, re.MULTILINE):
            return 1024 * int(found[1])
    return process.memory_info().rss
