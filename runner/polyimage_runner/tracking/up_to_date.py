"""A note that the embedded MLflow database was complete, which spares a repeated sweep the
seconds that MLflow takes to load. Any change to the database or to the records voids it."""

from pathlib import Path

from polyimage_runner.store.folder import RECORD, Store
from polyimage_runner.store.jobs import digest
from polyimage_runner.tracking.tracker import DATABASE


def state_of_records(store: Store) -> str:
    files = [*store.root.glob(f"results/*/{RECORD}"), *store.root.glob("sweeps/*.json")]
    return digest([_state(path) for path in sorted(files)])


def mark_up_to_date(store: Store, experiments: list[str], records: str) -> None:
    """`records` is their state from before the logger read them."""
    _path(store).write_text(_text(store, experiments, records))


def is_up_to_date(store: Store, experiments: list[str]) -> bool:
    path = _path(store)
    return path.exists() and path.read_text() == _text(store, experiments, state_of_records(store))


def _path(store: Store) -> Path:
    return store.root / "locks" / "sealed"


def _text(store: Store, experiments: list[str], records: str) -> str:
    return digest([experiments, records, _state(store.root / DATABASE)])


def _state(path: Path) -> tuple[str, int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return str(path.resolve()), status.st_size, status.st_mtime_ns
