"""The logger's side of the conversation that `tracker.py` describes."""

import json
import os
import sqlite3
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from mlflow import MlflowClient

from polyimage_runner.store.folder import Store
from polyimage_runner.tracking.logger.mirror import Mirror
from polyimage_runner.tracking.tracker import DATABASE, EMBEDDED_URI, without_password
from polyimage_runner.tracking.up_to_date import mark_up_to_date, state_of_records

_SECONDS_AFTER_AN_OUTAGE = 15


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
        mirror = _connect(store, place["uri"])
        answer(experiments=mirror.experiments)
        _follow(mirror)
        records = state_of_records(store)
        if mirror.complete() and place["uri"] is None:
            mark_up_to_date(store, records)
        answer()
    except Exception as error:
        answer(error=_explain(error))


def _connect(store: Store, uri: str | None) -> Mirror:
    with store.lock("mlflow"):  # two new sweeps would race to create the tables
        if uri is not None:
            return Mirror(MlflowClient(uri), store, artifacts=None)
        os.chdir(store.root)
        if not Path(DATABASE).exists():
            _create_database()
        artifacts = (Path.cwd() / "artifacts").as_uri()
        mirror = Mirror(MlflowClient(EMBEDDED_URI), store, artifacts)
        _relocate(list(mirror.experiments.values()), artifacts)
        return mirror


def _create_database() -> None:
    """Under another name first: MLflow cannot recover from a kill while it makes its tables."""
    draft = Path(f".{DATABASE}.new")
    for leftover in Path().glob(f"{draft}*"):
        leftover.unlink()
    MlflowClient(f"sqlite:///{draft}").search_experiments()
    draft.rename(DATABASE)


def _relocate(experiments: list[str], artifacts: str) -> None:
    """Follow a store that was moved or copied. MLflow keeps absolute paths, and has no call to
    change them."""
    with closing(sqlite3.connect(DATABASE, timeout=30)) as database, database:
        for experiment in experiments:
            values = {"root": artifacts, "id": experiment}
            moved = database.execute(
                "UPDATE experiments SET artifact_location = :root "
                "WHERE experiment_id = :id AND artifact_location != :root",
                values,
            )
            if moved.rowcount:
                database.execute(
                    "UPDATE runs SET artifact_uri = :root || '/' || run_uuid || '/artifacts' "
                    "WHERE experiment_id = :id",
                    values,
                )


def _follow(mirror: Mirror) -> None:
    """Log jobs as they end. Whatever an outage makes us miss is left to the last pass."""
    resume_at = 0.0
    for line in sys.stdin:
        if time.monotonic() >= resume_at:
            try:
                mirror.log_job(line.strip())
            except Exception:
                resume_at = time.monotonic() + _SECONDS_AFTER_AN_OUTAGE


def _explain(error: BaseException) -> str:
    """The system's own words, such as "Connection refused", if they are under MLflow's."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, TimeoutError):
            return "it does not answer."
        if isinstance(cause, OSError) and cause.strerror:
            return f"{cause.strerror}."
        cause = cause.__cause__ or cause.__context__
    return without_password(" ".join(str(error).split()))[:300] or type(error).__name__


if __name__ == "__main__":
    main()
    os._exit(0)  # all is committed, and unloading MLflow would keep the driver another second
