"""Bring MLflow up to date with a store, in steps that are safe to cut off and to repeat.

A run is created RUNNING, filled, and only then given its final status. So a run that was cut
off is recognised and filled again, and each key is left with one run.
"""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from polyimage_runner.store.folder import Store
from polyimage_runner.store.records import Record
from polyimage_runner.tracking import entries
from polyimage_runner.tracking.entries import CURVES, RUNS, Entry
from polyimage_runner.tracking.views import VIEW_TAG, experiment_tags, view_of_curves

_STORE, _KEY, _STAMP = "polyimage.store", "polyimage.key", "polyimage.stamp"
_PAUSES = (0.5, 2, 4, 8, 16)  # seconds
_SECONDS_TO_DIE = 1
_LONGEST_TEXT = 5000  # MLflow refuses or cuts longer parameters and tags


@dataclass
class _Run:
    id: str
    stamp: str
    status: str
    artifacts: str
    has_colour: bool

    @classmethod
    def of(cls, run: Any) -> "_Run":
        info, tags = run.info, run.data.tags
        stamp = tags.get(_STAMP, "")
        return cls(info.run_id, stamp, info.status, info.artifact_uri, entries.COLOUR in tags)


class Mirror:
    """For one experiment: it gets the jobs of the sweeps that named it."""

    def __init__(self, client: Any, store: Store, name: str, artifacts: str | None) -> None:
        self._client, self._store, self.name = client, store, name
        self.experiments = {kind: self._experiment(kind, artifacts) for kind in (RUNS, CURVES)}
        self._runs: dict[str, _Run] = {}
        self._turn = ""

    def log_job(self, job: str) -> None:
        with self._exclusive():
            if record := self._store.record(job):
                self._log_record(record, record.sweep)

    def complete(self) -> bool:
        """Log all that is missing, and close the sweeps that no longer run. False if some do."""
        with self._exclusive():
            # Asked before the records are read: a sweep that ends in between has its own logger.
            manifests = [each for each in self._store.manifests() if self.name in each.experiments]
            ended = [each for each in manifests if not self._is_alive(each.sweep)]
            sweeps = {each.sweep for each in manifests}
            holders = {job: each.sweep for each in manifests for job in each.jobs}
            records = {r.job: r for r in self._store.records() if r.job in holders}
            for job, record in records.items():
                self._log_record(record, record.sweep if record.sweep in sweeps else holders[job])
            curves = entries.curve_entries(list(records.values()))
            for entry in curves:
                self._replace(entry)
            if curves:
                with suppress(MlflowException):  # an older server takes only short tags
                    view = view_of_curves(curves)
                    self._client.set_experiment_tag(self.experiments[CURVES], VIEW_TAG, view)
            for manifest in ended:
                entry = entries.closed_sweep_entry(self._store, manifest, records)
                run = self._runs.get(entry.key) or self._create(entry)
                if (run.stamp, run.status) != (entry.stamp, entry.status):
                    self._fill(run, entry)
        return len(ended) == len(manifests)

    def _experiment(self, kind: str, artifacts: str | None) -> str:
        found = self._client.get_experiment_by_name(name := self.name + kind)
        if found is None:
            return str(
                _patiently(self._client.create_experiment, name, artifacts, experiment_tags(kind))
            )
        if found.lifecycle_stage != "active":
            self._client.restore_experiment(found.experiment_id)
        return str(found.experiment_id)

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        """Be the store's only logger, with an up-to-date list of its runs.

        Listing them for each job would take quadratic time. So each logger signs the store,
        and lists again only if another has signed since, or its own last turn failed.
        """
        signature = self._store.root / "locks" / "last-logger"
        with self._store.lock("mlflow"):
            turn, self._turn = self._turn, ""
            if not (turn and signature.exists() and signature.read_text() == turn):
                turn = uuid.uuid4().hex
                signature.write_text(turn)
                self._runs = self._current_runs()
            yield
            self._turn = turn

    def _current_runs(self) -> dict[str, _Run]:
        """The latest for each key. Restoring an experiment restores superseded runs too, and a
        repeated request can make a run twice: those are deleted."""
        runs: dict[str, _Run] = {}
        for run in sorted(self._list_runs(), key=lambda run: -(run.info.end_time or 0)):
            if run.data.tags[_KEY] in runs:
                self._client.delete_run(run.info.run_id)
            else:
                runs[run.data.tags[_KEY]] = _Run.of(run)
        return runs

    def _list_runs(self) -> Iterator[Any]:
        token = None
        while True:
            page = self._client.search_runs(
                list(self.experiments.values()),
                f"tags.`{_STORE}` = '{self._store.id}'",
                max_results=1000,
                page_token=token,
            )
            yield from page
            if not (token := page.token):
                return

    def _is_alive(self, sweep: str) -> bool:
        # A driver that dies may close its logger's pipe just before it gives up its lock.
        lock = self._store.try_lock(sweep, wait=_SECONDS_TO_DIE)
        if lock is not None:
            lock.release()
        return lock is None

    def _log_record(self, record: Record, sweep: str) -> None:
        entry = entries.job_entry(self._store, record)
        self._replace(entry, None if self._is_logged(entry) else self._parent(sweep))

    def _parent(self, sweep: str) -> str | None:
        manifest = None if sweep in self._runs else self._store.manifest(sweep)
        if manifest is not None:
            self._create(entries.open_sweep_entry(manifest))
        return self._runs[sweep].id if sweep in self._runs else None

    def _is_logged(self, entry: Entry) -> bool:
        run = self._runs.get(entry.key)
        return run is not None and run.stamp == entry.stamp and run.status != "RUNNING"

    def _replace(self, entry: Entry, parent: str | None = None) -> None:
        """MLflow cannot take back a metric or an artifact, so new content gets a new run."""
        run = self._runs.get(entry.key)
        if run is not None and self._is_logged(entry):
            if not run.has_colour:  # from store format 1
                self._client.set_tag(run.id, entries.COLOUR, entry.tags[entries.COLOUR])
                run.has_colour = True
            return
        if run is not None and run.stamp != entry.stamp:
            if run.status == "RUNNING":
                self._client.set_terminated(run.id, "KILLED")
            self._client.delete_run(run.id)
            run = None
        self._fill(run or self._create(entry, parent), entry)

    def _create(self, entry: Entry, parent: str | None = None) -> _Run:
        tags = _texts(entry.tags) | {_STORE: self._store.id, _KEY: entry.key, _STAMP: entry.stamp}
        if parent is not None:
            tags["mlflow.parentRunId"] = parent
        created = _patiently(
            self._client.create_run,
            self.experiments[entry.experiment],
            start_time=_milliseconds(entry.started),
            tags=tags,
            run_name=entry.name[:250],
        )
        self._runs[entry.key] = _Run.of(created)
        return self._runs[entry.key]

    def _fill(self, run: _Run, entry: Entry) -> None:
        # Going through the client, each file would fetch the whole run again to learn this URI.
        artifacts = get_artifact_repository(run.artifacts, tracking_uri=self._client.tracking_uri)
        for path in entry.files:
            artifacts.log_artifact(str(path))
        ended = _milliseconds(entry.ended)
        # A sweep's run outlives its stamp, since its jobs point to it.
        tags = {} if run.stamp == entry.stamp else _texts(entry.tags) | {_STAMP: entry.stamp}
        self._client.log_batch(
            run.id,
            metrics=[Metric(name, value, ended, step) for name, value, step in entry.metrics],
            params=[Param(*pair) for pair in _texts(entry.params).items()],
            tags=[RunTag(*pair) for pair in tags.items()],
        )
        self._client.set_terminated(run.id, entry.status, ended)
        run.stamp, run.status = entry.stamp, entry.status


def _patiently(create: Callable[..., Any], *arguments: Any, **keys: Any) -> Any:
    """MLflow does not repeat a creation after a 503, lest it make two. We can delete the other."""
    for pause in _PAUSES:
        try:
            return create(*arguments, **keys)
        except MlflowException as error:
            if "error code 503" not in str(error) and error.get_http_status_code() != 503:
                raise
        time.sleep(pause)
    return create(*arguments, **keys)


def _texts(values: dict[str, object]) -> dict[str, str]:
    """As they would be typed on the command line: true, false and null."""
    words = {"True": "true", "False": "false", "None": "null"}
    return {
        key: value[:_LONGEST_TEXT] if isinstance(value, str) else words.get(str(value), str(value))
        for key, value in values.items()
    }


def _milliseconds(seconds: float) -> int:
    return round(1000 * seconds)
