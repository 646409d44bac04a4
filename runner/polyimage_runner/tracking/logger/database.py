"""The store's own MLflow database: making it, and following a move or a change of version."""

import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

from mlflow import MlflowClient

from polyimage_runner.tracking.tracker import DATABASE, EMBEDDED_URI

# Work is done under this name: MLflow cannot recover from a kill while it changes its tables.
_DRAFT = Path(f".{DATABASE}.new")


def open_database() -> str | None:
    """In the working folder. Returns what to tell the user, if it had to be changed."""
    if not Path(DATABASE).exists():
        _new_draft()
        _DRAFT.rename(DATABASE)
    try:
        MlflowClient(EMBEDDED_URI).search_experiments(max_results=1)
    except Exception as error:
        if not any(word in str(error) for word in ("database schema", "revision")):
            raise
        return _from_another_version()
    return None


def relocate(experiments: list[str], artifacts: str) -> None:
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


def _from_another_version() -> str:
    """An older one is upgraded. A newer one cannot be, so the store's records fill a new one."""
    kept = Path(f"mlflow-{time.strftime('%Y%m%d-%H%M%S')}.db")
    _copy(DATABASE, kept)
    _clear_draft()
    _copy(DATABASE, _DRAFT)
    upgrade = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", f"sqlite:///{_DRAFT}"]
    is_upgraded = subprocess.run(upgrade, stdin=subprocess.DEVNULL).returncode == 0
    if not is_upgraded:
        _new_draft()
    _copy(_DRAFT, DATABASE)
    _clear_draft()
    done = "upgraded" if is_upgraded else "rebuilt from the store's results"
    return f"{DATABASE} was from another version of MLflow, and is {done}. The old one is {kept}."


def _clear_draft() -> None:
    for leftover in Path().glob(f"{_DRAFT}*"):
        leftover.unlink()


def _new_draft() -> None:
    _clear_draft()
    MlflowClient(f"sqlite:///{_DRAFT}").search_experiments()


def _copy(source: str | Path, target: str | Path) -> None:
    """In one transaction, which connections that are already open will see."""
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)
