"""Notice that a machine is gone, whether or not it closed its connections.

Ray is slow about one that falls silent, as when it loses power. It may take over a minute to mark
the node dead, and even then it goes on waiting for the node's tasks. So the driver keeps asking
each node for a TCP connection. The node's kernel answers, however busy its jobs keep it.
"""

import socket
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any

SECONDS_PER_PROBE = 2.0
MISSES_OF_A_LOST_MACHINE = 10  # in a row; a count, so that a paused driver loses nothing

Address = tuple[str, int]


class Probe:
    """Asks one port for a connection again and again, in a thread of its own."""

    def __init__(self, address: Address, on_silence: Callable[[], None] | None = None) -> None:
        self._address, self._on_silence = address, on_silence
        self._misses = 0
        self._stopped = Event()
        Thread(target=self._run, daemon=True).start()

    @property
    def has_missed(self) -> bool:
        return self._misses > 0

    @property
    def is_silent(self) -> bool:
        return self._misses >= MISSES_OF_A_LOST_MACHINE

    def stop(self) -> None:
        self._stopped.set()

    def _run(self) -> None:
        while not self._stopped.is_set():
            if self.is_silent and self._on_silence is not None:
                self._on_silence()
            next_probe = time.monotonic() + SECONDS_PER_PROBE
            try:
                socket.create_connection(self._address, timeout=SECONDS_PER_PROBE).close()
            except OSError:
                self._misses += 1
            else:
                self._misses = 0
            self._stopped.wait(next_probe - time.monotonic())


class NodeWatch:
    """Which of the nodes that this sweep has seen are lost. A silent one may come back."""

    def __init__(self) -> None:
        self.lost: set[str] = set()
        self._seen: set[str] = set()
        self._probes: dict[str, Probe] = {}

    def update(self, alive: Mapping[str, Address]) -> set[str]:
        """`alive` has the nodes that Ray takes to be so. Returns those that are newly lost."""
        for node in alive.keys() - self._probes.keys():
            self._probes[node] = Probe(alive[node])
        for node in self._probes.keys() - alive.keys():
            self._probes.pop(node).stop()
        self._seen.update(alive)
        answering = {node for node, probe in self._probes.items() if not probe.is_silent}
        before, self.lost = self.lost, self._seen - answering
        return self.lost - before

    def is_in_doubt(self, node: str | None) -> bool:
        """Whether it missed its last probe. It will soon have answered, or be lost."""
        return node in self._probes and self._probes[node].has_missed

    def stop(self) -> None:
        for probe in self._probes.values():
            probe.stop()


def address_of(node: Mapping[str, Any]) -> Address:
    """Of an item of `ray.nodes()`."""
    return node["NodeManagerAddress"], node["NodeManagerPort"]


@contextmanager
def watching(address: Address, on_silence: Callable[[], None]) -> Iterator[None]:
    probe = Probe(address, on_silence)
    try:
        yield
    finally:
        probe.stop()
