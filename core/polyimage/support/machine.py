"""The cores and memory that this process may use, which a container or Slurm may have cut down."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

PROGRAM_SHARE = 0.8  # of the memory; the rest is for the interpreter and the proof
OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [
        math.ceil(numbers[0] / numbers[1])
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
        for numbers in _group_limits("cpu", *names)
    ]
    return min([allowed or 1, *quotas])


def memory() -> int:
    """In bytes."""
    limits = [
        numbers[0]
        for name in ("memory.max", "memory.limit_in_bytes")
        for numbers in _group_limits("memory", name)
    ]
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *limits])


@cache
def memory_limit() -> float:
    """The bytes that one program may take."""
    return PROGRAM_SHARE * memory()


@cache
def keep_freed_memory() -> None:
    """Else each batch's arrays go back to the system, and are faulted in again page by page.

    glibc keeps twice as much as the largest block, up to 32 MB, that it has seen freed.
    """
    import numpy as np

    np.empty(30 << 20, dtype=np.uint8)


def _group_limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each control group that holds us and sets a limit."""
    for line in OWN_GROUPS.read_text().splitlines() if OWN_GROUPS.exists() else ():
        _, controllers, path = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue  # version 2 of control groups names no controller
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError):
                texts = [(GROUPS / controllers / folder / name).read_text() for name in names]
                words = " ".join(texts).split()
                if words and all(map(str.isdigit, words)):  # no limit is "max", or -1
                    yield list(map(int, words))
