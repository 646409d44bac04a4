"""A sweep from start to end: skip what is done, run the rest, report, and log."""

import json
import os
import shlex
import signal
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from threading import Event

from polyimage.errors import ProblemError
from polyimage_runner.cluster.bookkeeping import Bookkeeper, Ending
from polyimage_runner.cluster.connection import ray_session
from polyimage_runner.cluster.demand import Demand
from polyimage_runner.errors import HOW_TO_RESUME, SweepFellShortError, UsageError
from polyimage_runner.report.terminal import Display, print_table
from polyimage_runner.report.writing import write_report
from polyimage_runner.store.folder import Store
from polyimage_runner.store.jobs import Job, digest
from polyimage_runner.store.records import Manifest, Outcome, Status
from polyimage_runner.store.settling import settled
from polyimage_runner.store.versions import code_version, user_name
from polyimage_runner.support import wording
from polyimage_runner.support.options import DEFAULT_STORE, RECEIPT
from polyimage_runner.tracking.tracker import DATABASE, Tracker, without_password
from polyimage_runner.tracking.up_to_date import is_up_to_date


@dataclass(frozen=True)
class Destination:
    """Where the jobs run and where their results go. No part of it changes a result."""

    store: Path
    address: str | None
    workers: int | None
    wait_seconds: float
    tracking_uri: str | None
    experiment: str

    def __str__(self) -> str:
        cluster = f"the cluster at {self.address}" if self.address else "private, on this machine"
        if not self.address and os.environ.get("RAY_ADDRESS", "local") != "local":
            cluster += " (not RAY_ADDRESS)"
        tracking = without_password(self.tracking_uri or str(self.store.absolute() / DATABASE))
        return f"Ray: {cluster}. MLflow: {tracking}, experiment {self.experiment}."


def run_sweep(
    name: str, jobs: list[Job], destination: Destination, tracker: Tracker, *, rerun: bool
) -> None:
    """Raises SweepFellShortError unless every job is done and logged."""
    if destination.address is not None and destination.workers is not None:
        raise UsageError("workers sizes the private Ray; with ray.address, the cluster decides.")
    _require_solvers(jobs)
    store, display = Store.create(destination.store), Display()
    display.say(str(destination))
    if "runtime_resources" in store.root.absolute().parts:
        display.say("The store is in this Ray job's own folder, which Ray deletes: set store=.")
    jobs = settled(jobs, store, rerun=rerun)
    sweep = digest(sorted(job.id for job in jobs))
    if receipt := os.environ.pop(RECEIPT, None):
        listed = {"store": str(store.root.absolute()), "jobs": [job.id for job in jobs]}
        Path(receipt).write_text(json.dumps(listed))
    bookkeeper = Bookkeeper(sweep, store, tracker, display)

    # Ray is shut down last, so that its seconds overlap with the end of the logging.
    with ExitStack() as cleanup:
        with _alone(store, sweep, display):
            left = bookkeeper.left_to_run(jobs, rerun=rerun)
            skipped = len(jobs) - len(left)
            display.say(f"{wording.count(len(jobs), 'job')}: {skipped} done, {len(left)} to run")
            if kept := sum(job.code != code_version() for job in jobs):
                display.say(f"{kept} were done by another release; rerun=true runs them again.")
            manifest = _manifest(store, sweep, name, jobs, destination.experiment)
            must_log = bool(left or destination.tracking_uri) or not (
                manifest.reported and is_up_to_date(store, [destination.experiment])
            )
            if must_log:
                tracker.connect(store, destination.tracking_uri, [destination.experiment])
            if left:
                stop = cleanup.enter_context(_stop_on_signal())
                on_loss = partial(_report_loss, store, display)
                cleanup.enter_context(
                    ray_session(destination.address, destination.workers, on_loss)
                )
                _handle_signals(stop)  # Ray has put in a handler of its own
                tracker.wait_until_connected(display.say)
                store.save_manifest(replace(manifest, reported=False))
                _run(left, destination, bookkeeper, display, stop)
            elif must_log:
                tracker.wait_until_connected(display.say)
            write_report(store)
            store.save_manifest(replace(manifest, reported=True))
        tracker.finish()
        records = list(bookkeeper.ended.values())
        if records:
            print_table(records)
    option = "" if store.root == Path(DEFAULT_STORE) else f" --store {shlex.quote(str(store.root))}"
    print(f"\nReport:    {store.report}")
    if destination.tracking_uri is None:
        print(f"Dashboard: polyimage ui{option}")
    _raise_shortfalls(len(jobs), bookkeeper, tracker.wait_until_finished() if must_log else None)


def _report_loss(store: Store, display: Display, lost: str) -> None:
    display.stop()
    display.say(f"polyimage: {lost} no longer answers. {HOW_TO_RESUME}")
    write_report(store)


def _require_solvers(jobs: list[Job]) -> None:
    from polyimage.internal import require_solver

    asked = {(job.settings.solver, str(job.settings.solver_options)): job.settings for job in jobs}
    for settings in asked.values():
        require_solver(settings.solver, settings.solver_options)


def _manifest(store: Store, sweep: str, name: str, jobs: list[Job], experiment: str) -> Manifest:
    ids = [job.id for job in jobs]
    found = store.manifest(sweep) or Manifest(sweep, name, time.time(), ids, False, [], user_name())
    return replace(found, experiments=sorted({*found.experiments, experiment}))


@contextmanager
def _alone(store: Store, sweep: str, display: Display) -> Iterator[None]:
    """Hold the sweep's lock, which also tells loggers that the sweep is alive."""
    lock = store.try_lock(sweep)
    if lock is None:
        display.say("The same sweep is running on this store; waiting for it.")
        lock = store.lock(sweep)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _stop_on_signal() -> Iterator[Event]:
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    stop = Event()
    _handle_signals(stop)
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _handle_signals(stop: Event) -> None:
    """The first Ctrl-C ends the sweep in good order, and a second does not wait for that."""

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    signal.signal(signal.SIGINT, handle)
    signal.signal(signal.SIGTERM, handle)


def _run(
    jobs: list[Job], destination: Destination, bookkeeper: Bookkeeper, display: Display, stop: Event
) -> None:
    from polyimage_runner.cluster.scheduler import Scheduler

    with display.progress(len(jobs)):
        demands = []
        for job in jobs:
            try:
                demands.append(Demand.predict(job))
            except ProblemError as error:
                while not bookkeeper.claim(job):
                    time.sleep(0.1)
                bookkeeper.end(job, Ending(Outcome(Status.REFUSED, str(error))))
        wait = None if destination.address is None else destination.wait_seconds
        Scheduler(demands, bookkeeper, display, wait).run(stop)


def _raise_shortfalls(total: int, bookkeeper: Bookkeeper, tracking_error: str | None) -> None:
    records = bookkeeper.ended.values()
    counts = Counter(str(record.outcome.status) for record in records if not record.done)
    counts["interrupted"] = total - len(records)
    shortfalls = []
    if counts.total():
        kinds = ", ".join(f"{amount} {kind}" for kind, amount in counts.items() if amount)
        shortfalls.append(f"{counts.total()} of {wording.count(total, 'job')} not done: {kinds}.")
    if tracking_error is not None:
        shortfalls.append(f"the results are saved, but not all are logged: {tracking_error}")
    # A job that failed on its own terms would only fail again.
    retried = bookkeeper.worth_retrying + counts["interrupted"]
    if 0 < retried < counts.total():
        shortfalls.append(f"Run the same command again to retry: it may mend {retried} of them.")
    elif retried or tracking_error is not None:
        shortfalls.append("Run the same command again to retry.")
    if shortfalls:
        raise SweepFellShortError(" ".join(shortfalls))
