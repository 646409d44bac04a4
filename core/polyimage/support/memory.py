"""How much memory there is."""

import os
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
