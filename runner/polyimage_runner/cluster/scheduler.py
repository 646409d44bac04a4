"""Run jobs on Ray: the largest first, as many as there are cores, each to a recorded ending."""

import time
from collections import Counter, deque
from dataclasses import dataclass, field
from itertools import chain
from threading import Event
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from polyimage_runner.cluster import submission, version_guard
from polyimage_runner.cluster.bookkeeping import Bookkeeper, Ending
from polyimage_runner.cluster.demand import Demand, Node
from polyimage_runner.cluster.growth import Growth
from polyimage_runner.cluster.liveness import NodeWatch, address_of
from polyimage_runner.cluster.worker import run_job
from polyimage_runner.errors import HOW_TO_RESUME, SweepFellShortError
from polyimage_runner.report.terminal import Display
from polyimage_runner.store.records import Outcome, Status
from polyimage_runner.store.result_files import LOG

_TICK_SECONDS = 0.25
_SECONDS_TO_WIND_DOWN = 30


@dataclass
class _Attempt:
    demand: Demand
    key: str
    threads: int
    started: float | None = None  # by our clock, once a worker says so
    machine: dict[str, str] = field(default_factory=dict)
    log: bytes = b""  # the end of what it has printed

    @property
    def node(self) -> str | None:
        """Unknown until it has started."""
        return self.machine.get("node")

    @property
    def elapsed(self) -> float:
        return 0.0 if self.started is None else time.monotonic() - self.started

    @property
    def overdue(self) -> bool:
        limit = self.demand.job.hard_limit
        return limit is not None and self.elapsed >= limit


class Scheduler:
    """Ray places the tasks; the order, and how many are in flight, are decided here."""

    def __init__(
        self, demands: list[Demand], bookkeeper: Bookkeeper, display: Display, wait: float | None
    ) -> None:
        """`wait` is how long a cluster may take to bring a worker; None if it never does."""
        self._bookkeeper, self._display = bookkeeper, display
        self._growth = Growth(wait, display)
        self._unfit: list[Demand] = []  # for every node that there is now
        self._queue = deque(sorted(demands, key=Demand.rank))
        self._claimed_elsewhere: list[Demand] = []
        self._running: dict[Any, _Attempt] = {}
        self._losses: Counter[str] = Counter()
        self._sent = 0
        self._seconds_left = sum(demand.seconds for demand in demands)
        self._nodes: list[Node] | None = None
        self._present: set[str] = set()
        self._watch = NodeWatch()
        self._refusals: dict[str, str] = {}  # the nodes with another version, and what to say
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        # Restarted if need be: on a node that is short of memory, Ray may kill it before a job.
        board = ray.remote(num_cpus=0, max_restarts=-1, scheduling_strategy=here)(
            version_guard.Board
        )
        self._board = board.remote()

    def run(self, stop: Event) -> None:
        try:
            self._run_until(stop)
            self._wind_down()
        finally:
            self._watch.stop()

    def _run_until(self, stop: Event) -> None:
        next_tick = 0.0
        while not stop.is_set() and (
            self._queue or self._running or self._claimed_elsewhere or self._unfit
        ):
            if time.monotonic() >= next_tick:
                self._tick()
                next_tick = time.monotonic() + _TICK_SECONDS
            self._launch()
            ended = self._wait()
            self._launch()  # before the files are written, so that no core waits for the disk
            for task, attempt in ended:
                self._collect(task, attempt)

    def _tick(self) -> None:
        self._read_board()
        self._survey_nodes()
        self._await_nodes()
        for task, attempt in list(self._running.items()):
            # If its node is gone, it has not used up its time, and is to be tried again.
            if attempt.overdue and not self._watch.is_in_doubt(attempt.node):
                self._cancel(task)
                self._end_timed_out(attempt)
        self._queue.extend(self._claimed_elsewhere)
        self._claimed_elsewhere.clear()

    def _read_board(self) -> None:
        try:
            posts = ray.get(self._board.exchange.remote(list(self._watch.lost)))
        except (ray.exceptions.ActorUnavailableError, ray.exceptions.OutOfMemoryError):
            return
        except ray.exceptions.RayError as error:
            raise SweepFellShortError(
                f"Ray failed on the driver's own node ({submission.describe_error(error)}). "
                + HOW_TO_RESUME
            ) from None
        for attempt in self._running.values():
            if news := posts.get(attempt.key):
                attempt.started = attempt.started or time.monotonic()
                attempt.machine = news.get("machine", attempt.machine)
                attempt.log = news.get("log", attempt.log)
                if news.keys() != {"log"}:
                    self._display.running(attempt.demand.job, news.get("text", ""))

    def _survey_nodes(self) -> None:
        """Ray lets a request that no node can meet wait for ever, so hold it back here."""
        alive = {node["NodeID"]: node for node in ray.nodes() if node["Alive"]}
        self._present = set(alive)
        if lost := self._watch.update({name: address_of(node) for name, node in alive.items()}):
            self._recall_from(lost)
        avoided = self._nodes_to_avoid()
        offers = [node["Resources"] for name, node in alive.items() if name not in avoided]
        nodes = [
            Node(int(resources["CPU"]), resources.get("memory", 0))
            for resources in offers
            if resources.get("CPU", 0) >= 1
        ]
        if nodes == self._nodes:
            return
        self._nodes = nodes
        for task, attempt in list(self._running.items()):
            fits = any(node.cores >= attempt.threads for node in attempt.demand.fitting(nodes))
            if attempt.started is None and not fits:
                self._cancel(task)
                self._queue.appendleft(attempt.demand)
        waiting = [*self._unfit, *self._queue]
        self._queue = deque(demand for demand in waiting if demand.fitting(nodes))
        self._unfit = [demand for demand in waiting if not demand.fitting(nodes)]

    def _nodes_to_avoid(self) -> set[str]:
        return self._refusals.keys() | self._watch.lost

    def _recall_from(self, lost: set[str]) -> None:
        """Ray would wait for these tasks until the node's connections close, which may be never."""
        for task, attempt in list(self._running.items()):
            if ray.wait([task], timeout=0)[0]:
                continue
            if attempt.node in lost:
                self._cancel(task)
                self._retry_lost(attempt, "node")
            elif attempt.node is None:  # it may have been on its way there
                self._cancel(task)
                self._queue.appendleft(attempt.demand)

    def _await_nodes(self) -> None:
        """Jobs that fit nowhere wait for a new node, or go first to be refused."""
        nodes = self._nodes or []
        if self._unfit and not self._may_wait():
            self._queue.extendleft(reversed(self._unfit))
            self._unfit.clear()
        elif self._running or self._queue:
            self._growth.set_idle(None)
        elif self._unfit:
            self._growth.set_idle(self._unfit[0].why_unfit(nodes))
        self._launch()
        self._growth.show(chain(self._unfit, self._queue), nodes, self._present)

    def _may_wait(self) -> bool:
        # Further nodes would most likely have the wrong version too.
        is_hopeless = not self._nodes and bool(self._refusals.keys() & self._present)
        return not is_hopeless and self._growth.may_bring_a_node(self._nodes or [])

    def _launch(self) -> None:
        nodes = self._nodes or []
        while self._queue:
            demand = self._queue[0]
            free = sum(node.cores for node in nodes) - sum(
                attempt.threads for attempt in self._running.values()
            )
            if demand.fitting(nodes) and free < 1:
                return
            self._queue.popleft()
            if not demand.fitting(nodes) and self._may_wait():
                self._unfit.append(demand)
            elif not self._bookkeeper.claim(demand.job):
                self._claimed_elsewhere.append(demand)
            elif self._bookkeeper.adopt(demand.job):
                self._seconds_left -= demand.seconds
            elif demand.fitting(nodes):
                self._send(demand, min(free, demand.threads(nodes, self._seconds_left)))
            else:
                reason = demand.why_unfit(nodes) + self._growth.waited()
                if self._refusals and not nodes:
                    reason = next(iter(self._refusals.values()))
                # With no node at all, the fault is the cluster's and not the job's size.
                refused = Ending(Outcome(Status.REFUSED, reason), is_worth_retrying=not nodes)
                self._end(demand, refused)

    def _send(self, demand: Demand, threads: int) -> None:
        self._sent += 1
        attempt = _Attempt(demand, str(self._sent), threads)
        avoided = self._nodes_to_avoid()
        task = submission.submit(
            run_job,
            (demand.job, attempt.key, threads, self._board, list(avoided)),
            avoided,
            name="polyimage-job",
            num_cpus=threads,
            memory=demand.memory,
            max_retries=0,  # Ray's own retry would also rerun a job that we stopped
        )
        self._running[task] = attempt

    def _wait(self) -> list[tuple[Any, _Attempt]]:
        if not self._running:
            time.sleep(_TICK_SECONDS if self._claimed_elsewhere or self._unfit else 0)
            return []
        ended, _ = ray.wait(list(self._running), timeout=_TICK_SECONDS)
        return [(task, self._running.pop(task)) for task in ended]

    def _collect(self, task: Any, attempt: _Attempt) -> None:
        try:
            refusal, value = ray.get(task)
        except ray.exceptions.OutOfMemoryError:
            self._end_without_result(attempt, Status.OUT_OF_MEMORY, "its node ran out of memory")
        except ray.exceptions.RayTaskError as error:
            self._end_without_result(attempt, Status.FAILED, submission.describe_error(error.cause))
        except submission.LOSSES as error:
            is_node = isinstance(error, ray.exceptions.NodeDiedError)
            self._retry_lost(attempt, "node" if is_node else "worker")
        except ray.exceptions.RayError as error:
            self._end_without_result(attempt, Status.FAILED, submission.describe_error(error))
        else:
            if refusal is None:
                self._end_attempt(attempt, value)
            else:
                self._avoid_node(refusal)
                self._queue.appendleft(attempt.demand)

    def _retry_lost(self, attempt: _Attempt, lost: str) -> None:
        """`lost` is "node" or "worker"."""
        job = attempt.demand.job
        if lost == "worker" and attempt.overdue:  # it ended itself
            self._end_timed_out(attempt)
        elif self._losses[job.id] + 1 < submission.MOST_ATTEMPTS:
            self._losses[job.id] += 1
            self._display.say(f"{job.label}: its {lost} was lost; trying again")
            self._queue.appendleft(attempt.demand)
        else:
            reason = (
                f"its {lost} was lost in each of {submission.MOST_ATTEMPTS} attempts: "
                "it crashed, or was killed, perhaps by the system for want of memory"
            )
            self._end_without_result(attempt, Status.FAILED, reason)

    def _avoid_node(self, refusal: dict[str, str]) -> None:
        if refusal["node"] not in self._refusals:
            self._refusals[refusal["node"]] = submission.describe_refusal(refusal)
            self._display.say(f"{self._refusals[refusal['node']]}. It gets no jobs.")
            self._survey_nodes()

    def _wind_down(self) -> None:
        """After Ctrl-C: kill what has nothing to show, and let refinements hand in their best."""
        self._board.ask_to_stop.remote()
        self._growth.show([], [], self._present)
        for task, attempt in list(self._running.items()):
            if ray.wait([task], timeout=0)[0]:
                continue
            if attempt.started is None or not attempt.demand.job.refines:
                self._cancel(task)
        deadline = time.monotonic() + _SECONDS_TO_WIND_DOWN
        while self._running and time.monotonic() < deadline:
            for task, attempt in self._wait():
                self._collect(task, attempt)

    def _cancel(self, task: Any) -> None:
        ray.cancel(task, force=True)  # only force stops native code
        del self._running[task]

    def _end_timed_out(self, attempt: _Attempt) -> None:
        limit = attempt.demand.job.settings.time_limit
        reason = f"reached the limit of {limit:g} s, and was killed after {attempt.elapsed:.0f} s"
        self._end_without_result(attempt, Status.TIMED_OUT, reason)

    def _end_without_result(self, attempt: _Attempt, status: Status, reason: str) -> None:
        outcome = Outcome(status, reason, seconds=attempt.elapsed, machine=attempt.machine)
        files = {LOG: attempt.log} if attempt.log else {}
        is_worth_retrying = status is not Status.TIMED_OUT  # the others are mishaps of the cluster
        self._end_attempt(attempt, Ending(outcome, files, is_worth_retrying))

    def _end_attempt(self, attempt: _Attempt, ending: Ending) -> None:
        ending.outcome.threads = attempt.threads
        ending.outcome.attempts = self._losses[attempt.demand.job.id] + 1
        self._end(attempt.demand, ending)

    def _end(self, demand: Demand, ending: Ending) -> None:
        self._seconds_left -= demand.seconds
        self._bookkeeper.end(demand.job, ending)
