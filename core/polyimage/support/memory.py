"""How much memory there is, and how much this process has used."""

import os
import sys
from functools import cache
from pathlib import Path


@cache
def memory_limit() -> float:
    """The bytes that one program may take: most of the machine's, or of its container's."""
    import psutil

    total = float(psutil.virtual_memory().total)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            total = min(total, float(text))
    return 0.8 * total


def peak_memory() -> int:
    """Of this process so far, in bytes."""
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
