"""Keep what a task prints, such as a solver's log. Ray would write it to a file on the node."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO

MOST_BYTES = 10 * 2**20
_STDOUT, _STDERR = 1, 2  # native solvers write to the descriptors, not to Python's streams


class Output:
    def __init__(self, file: IO[bytes]) -> None:
        self._descriptor = file.fileno()

    def size(self) -> int:
        return os.fstat(self._descriptor).st_size

    def read(self, most: int = MOST_BYTES) -> bytes:
        """All of it so far, or the last `most` bytes."""
        left_out = max(0, self.size() - most)
        text = os.pread(self._descriptor, most, left_out)
        return b"[The first %d bytes are left out.]\n%s" % (left_out, text) if left_out else text


@contextmanager
def capturing() -> Iterator[Output]:
    """The output can be read until the next capture starts."""
    file = _shared_file()
    file.seek(0)  # for a helper process too, which shares the position
    file.truncate()
    _flush()
    originals = {descriptor: os.dup(descriptor) for descriptor in (_STDOUT, _STDERR)}
    for descriptor in originals:
        os.dup2(file.fileno(), descriptor)
    try:
        yield Output(file)
    finally:
        _flush()
        for descriptor, original in originals.items():
            os.dup2(original, descriptor)
            os.close(original)


def pass_on(text: bytes) -> None:
    """Add another task's output to this one's."""
    _shared_file().write(text)


@cache
def _shared_file() -> IO[bytes]:
    """One for all of this process's tasks: a solver's helper process outlives the task that
    started it, and goes on writing to the file that it inherited."""
    return tempfile.TemporaryFile(buffering=0, prefix="polyimage-")


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
