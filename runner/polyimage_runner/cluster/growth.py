"""Ask a cluster for more nodes, and say how long to wait for them.

An autoscaler sees only tasks that were submitted, and the scheduler submits no more than can run.
So each waiting job has a stand-in: an empty task that no present node may take. Unlike a call to
`request_resources`, these end with the driver, even a killed one, and replace no one's request.
"""

import json
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import ray

from polyimage_runner.cluster import submission
from polyimage_runner.cluster.demand import Demand, Node
from polyimage_runner.report.terminal import Display

MOST_SHOWN = 256  # jobs; an autoscaler adds nodes in steps anyway

_stand_in = ray.remote(lambda: None)  # a lambda travels by value, so any node can run it


class Growth:
    """`wait_seconds` is None for the private Ray, which never grows."""

    def __init__(self, wait_seconds: float | None, display: Display) -> None:
        self._wait_seconds, self._display = wait_seconds, display
        self._tasks: dict[float, list[Any]] = defaultdict(list)  # by the memory that they ask for
        self._present: set[str] = set()
        self._idle_since: float | None = None

    def show(self, waiting: Iterable[Demand], nodes: list[Node], present: Collection[str]) -> None:
        """`present` has the ids of all the nodes, with or without a CPU."""
        if self._wait_seconds is None:
            return
        if set(present) != self._present:
            self._present = set(present)
            self._keep(Counter())
        # Some kinds of node declare no memory, so it is named only where it is what is lacking.
        lacking = (d.memory if nodes and not d.fitting(nodes) else 0.0 for d in waiting)
        self._keep(Counter(islice(lacking, MOST_SHOWN)))

    def may_bring_a_node(self, nodes: list[Node]) -> bool:
        """For a job that fits on none of these."""
        if self._wait_seconds is None or (nodes and not self._has_autoscaler):
            return False
        return self._idle_since is None or time.monotonic() < self._idle_since + self._wait_seconds

    def set_idle(self, why: str | None) -> None:
        """The wait counts only while nothing can run. `why` is None while something does."""
        if why is None:
            self._idle_since = None
        elif self._idle_since is None:
            self._idle_since = time.monotonic()
            self._display.say(
                f"Waiting up to {self._wait_seconds:g} s for a worker (ray.wait_seconds): {why}."
            )

    def waited(self) -> str:
        return "" if self._idle_since is None else f", and none came in {self._wait_seconds:g} s"

    def _keep(self, wanted: Counter[float]) -> None:
        for memory in {*self._tasks, *wanted}:
            tasks = self._tasks[memory]
            while len(tasks) > wanted[memory]:
                ray.cancel(tasks.pop())
            while len(tasks) < wanted[memory]:
                place = submission.avoiding(self._present)
                options = {"name": "polyimage-waiting", "num_cpus": 1, "memory": memory or None}
                tasks.append(_stand_in.options(**options, **place).remote())

    @cached_property
    def _has_autoscaler(self) -> bool:
        """Ray has no call for this. Without an autoscaler, it names each node's kind node_ID."""
        kinds: list[str] = []
        with suppress(Exception):  # its first autoscaler
            from ray.experimental.internal_kv import _internal_kv_get

            status = json.loads(_internal_kv_get(b"__autoscaling_status"))
            kinds += status["autoscaler_report"]["active_nodes"]
        with suppress(Exception):  # its second
            from ray.autoscaler.v2.sdk import get_cluster_status

            status = get_cluster_status(ray.get_runtime_context().gcs_address)
            kinds += [node.ray_node_type_name for node in status.active_nodes + status.idle_nodes]
        return any(kind and not kind.startswith("node_") for kind in kinds)
