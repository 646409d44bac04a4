"""A writable stand-in for a read-only store. MLflow writes to its database even to show it."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from polyimage_runner.store.folder import Store

_ONLY_READ = ("store.json", "results", "sweeps", "report.html", "summary.csv")


def is_writable(store: Store) -> bool:
    """For the dashboard, which changes all but the results."""
    paths = [store.root, *store.root.glob("locks/*")]
    paths += [path for path in store.root.iterdir() if path.name not in _ONLY_READ]
    return all(os.access(path, os.W_OK) for path in paths)


@contextmanager
def stand_in_for(store: Store, database: str) -> Iterator[Store]:
    """In a temporary folder, with links to the results and copies of MLflow's files."""
    root = store.root.absolute()
    with tempfile.TemporaryDirectory(prefix="polyimage-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        for entry in _ONLY_READ:
            if (root / entry).exists():
                (folder / entry).symlink_to(root / entry)
        if _copy_database(root / database, folder / database):
            _copy_files(root / "artifacts", folder / "artifacts")
        yield Store.open(folder)


def _copy_database(source: Path, target: Path) -> bool:
    """False if there is none to read. A new one is then filled from the results."""
    try:
        with (
            closing(sqlite3.connect(f"{source.as_uri()}?mode=ro", uri=True)) as old,
            closing(sqlite3.connect(target)) as new,
        ):
            old.backup(new)  # whole, even while the store's owner runs a sweep
    except sqlite3.Error:
        target.unlink(missing_ok=True)
        return False
    return True


def _copy_files(source: Path, target: Path) -> None:
    """Unlike `shutil.copytree`, this does not copy the permissions."""
    for path in source.rglob("*"):
        if path.is_file():
            copy = target / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
