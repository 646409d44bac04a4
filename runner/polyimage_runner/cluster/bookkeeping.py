"""One sweep's account of its jobs: which are left, which it holds, and how each ended."""

import time
from dataclasses import dataclass, field

from filelock import BaseFileLock

from polyimage_runner.report.terminal import Display
from polyimage_runner.store.folder import Store
from polyimage_runner.store.jobs import Job
from polyimage_runner.store.records import Outcome, Record
from polyimage_runner.store.versions import user_name
from polyimage_runner.tracking.tracker import Tracker


@dataclass
class Ending:
    """What is known of a job when it ends."""

    outcome: Outcome
    files: dict[str, bytes] = field(default_factory=dict)
    is_worth_retrying: bool = False  # it fell short through its circumstances, not its settings


class Bookkeeper:
    def __init__(self, sweep: str, store: Store, tracker: Tracker, display: Display) -> None:
        self._sweep, self._store, self._tracker, self._display = sweep, store, tracker, display
        self._claims: dict[str, BaseFileLock] = {}
        self._superseded: dict[str, float] = {}
        self.ended: dict[str, Record] = {}
        self.worth_retrying = 0  # how many of them

    def left_to_run(self, jobs: list[Job], *, rerun: bool) -> list[Job]:
        for job in jobs:
            record = self._store.record(job.id)
            if record is not None and record.done and not rerun:
                self.ended[job.id] = record
            elif record is not None:
                self._superseded[job.id] = record.finished
        return [job for job in jobs if job.id not in self.ended]

    def claim(self, job: Job) -> bool:
        """False while another sweep on this store runs the same job."""
        if job.id not in self._claims and (lock := self._store.try_lock(job.id)):
            self._claims[job.id] = lock
        return job.id in self._claims

    def adopt(self, job: Job) -> bool:
        """Take a claimed job's result, if another sweep has finished it since we began."""
        record = self._store.held_record(job.id)
        if record is None or not record.done or record.finished == self._superseded.get(job.id):
            return False
        self._close(record)
        return True

    def end(self, job: Job, ending: Ending) -> None:
        outcome, files = ending.outcome, ending.files
        record = Record(
            job=job.id,
            sweep=self._sweep,
            name=job.source.problem.name,
            example=job.source.example,
            problem=job.source.digest,
            code=job.code,
            settings=job.settings,
            finished=time.time(),
            files=sorted(files),
            outcome=outcome,
            family=job.source.family,
            title=job.source.title,
            parameters=job.source.parameters,
            user=user_name(),
        )
        earlier = self._store.held_record(job.id)
        if earlier and (earlier.done, earlier.certified) > (record.done, record.certified):
            outcome.reason = f"{outcome.reason}; its earlier result is kept"
        else:
            self._store.save_record(record, files)
            self._tracker.log(job.id)
        if ending.is_worth_retrying and not record.done:
            self.worth_retrying += 1
        self._close(record)

    def _close(self, record: Record) -> None:
        self._claims.pop(record.job).release()
        self.ended[record.job] = record
        self._display.ended(record)
