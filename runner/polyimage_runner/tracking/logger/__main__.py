"""The logger's side of the conversation that `tracker.py` describes."""

import json
import os
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import requests
from mlflow import MlflowClient

from polyimage_runner.errors import is_full_disk
from polyimage_runner.store.folder import Store
from polyimage_runner.tracking.logger.database import open_database, relocate
from polyimage_runner.tracking.logger.mirror import Mirror
from polyimage_runner.tracking.tracker import EMBEDDED_URI, without_password
from polyimage_runner.tracking.up_to_date import mark_up_to_date, state_of_records

_SECONDS_AFTER_AN_OUTAGE = 15
_SECONDS_TO_ANSWER = 15


def main() -> None:
    answers = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # keep MLflow's prints out of the answers

    def answer(**content: Any) -> None:
        with suppress(BrokenPipeError):
            os.write(answers, json.dumps(content).encode() + b"\n")

    if not (request := sys.stdin.readline()):
        return
    try:
        place = json.loads(request)
        store = Store.open(Path(place["store"]))
        uri, names = place["uri"], place["experiments"]
        mirrors, note = _connect(store, uri, names)
        ids = {m.name + kind: found for m in mirrors for kind, found in m.experiments.items()}
        answer(experiments=ids, note=note)
        _follow(mirrors[0], uri)
        records = state_of_records(store)
        _require_server(uri)
        are_complete = [mirror.complete() for mirror in mirrors]
        if all(are_complete) and uri is None:
            mark_up_to_date(store, names, records)
        answer()
    except Exception as error:
        answer(error=_explain(error), is_full_disk=_is_full_disk(error))


def _connect(store: Store, uri: str | None, names: list[str]) -> tuple[list[Mirror], str | None]:
    _require_server(uri)
    with store.lock("mlflow"):  # two new sweeps would race to create the tables
        if uri is not None:
            return [Mirror(MlflowClient(uri), store, name, None) for name in names], None
        os.chdir(store.root)
        note, artifacts = open_database(), (Path.cwd() / "artifacts").as_uri()
        mirrors = [Mirror(MlflowClient(EMBEDDED_URI), store, name, artifacts) for name in names]
        relocate([found for mirror in mirrors for found in mirror.experiments.values()], artifacts)
        return mirrors, note


def _require_server(uri: str | None) -> None:
    """MLflow retries a server that is gone for as long as one that is busy. Any answer will do."""
    if uri and uri.startswith(("http://", "https://")):
        with suppress(requests.exceptions.SSLError):  # MLflow has the settings for certificates
            requests.head(uri, timeout=_SECONDS_TO_ANSWER)


def _follow(mirror: Mirror, uri: str | None) -> None:
    """Log jobs as they end. Whatever an outage makes us miss is left to the last pass."""
    resume_at = 0.0
    for line in sys.stdin:
        if time.monotonic() >= resume_at:
            try:
                _require_server(uri)
                mirror.log_job(line.strip())
            except Exception:
                resume_at = time.monotonic() + _SECONDS_AFTER_AN_OUTAGE


def _causes(error: BaseException) -> Iterator[BaseException]:
    cause: BaseException | None = error
    while cause is not None:
        yield cause
        cause = cause.__cause__ or cause.__context__


def _is_full_disk(error: BaseException) -> bool:
    return any(
        is_full_disk(cause) or getattr(cause, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
        for cause in _causes(error)
    )


def _explain(error: BaseException) -> str:
    """The system's own words, such as "Connection refused", if they are under MLflow's."""
    if _is_full_disk(error):
        return "no space is left on the disk; free some."
    for cause in _causes(error):
        if isinstance(cause, TimeoutError):
            return "it does not answer."
        if isinstance(cause, OSError) and cause.strerror:
            return f"{cause.strerror}."
    return without_password(" ".join(str(error).split()))[:300] or type(error).__name__


if __name__ == "__main__":
    main()
    os._exit(0)  # all is committed, and unloading MLflow would keep the driver another second
