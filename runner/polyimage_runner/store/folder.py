"""The folder that a sweep writes. It is the truth; MLflow and the report are made from it.

store.json            the format's version, and the store's own id
results/JOB/          record.json, and result.json, image.png, front.csv where there are any
sweeps/SWEEP.json     which jobs a sweep has
locks/                held by live processes; the system frees them when one dies
"""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from filelock import BaseFileLock, FileLock, Timeout

from polyimage_runner.errors import UsageError
from polyimage_runner.store.records import Manifest, Record, with_distinct_titles

FORMAT = 4  # earlier ones lack some fields of records and manifests, which then have their defaults
RECORD = "record.json"


class Store:
    def __init__(self, root: Path, identity: str) -> None:
        self.root = root
        self.id = identity
        self.report = root / "report.html"
        self.summary = root / "summary.csv"

    @classmethod
    def open(cls, root: Path) -> "Store":
        marker = root / "store.json"
        if not marker.is_file():
            raise UsageError(f"no store at {root}: run a sweep first, or name one with --store.")
        data = _read(marker)
        if data is None or "id" not in data:
            raise UsageError(f"{marker} is damaged or is not polyimage's; choose another store.")
        return cls(root, data["id"])

    @classmethod
    def create(cls, root: Path) -> "Store":
        """Open the store, making it first if it is new."""
        if root.exists() and not root.is_dir():
            raise UsageError(f"the store {root} is a file; it must be a folder.")
        with cls(root, "").lock("store"):
            if not (root / "store.json").exists():
                _write(root / "store.json", {"id": uuid.uuid4().hex})
        return cls.open(root)

    def lock(self, name: str) -> BaseFileLock:
        (self.root / "locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.root / "locks" / name)

    def try_lock(self, name: str, wait: float = 0) -> BaseFileLock | None:
        """The lock, held; or None if another process holds it for over `wait` seconds."""
        lock = self.lock(name)
        try:
            lock.acquire(timeout=wait)
        except Timeout:
            return None
        return lock

    def folder(self, job: str) -> Path:
        return self.root / "results" / job

    def record(self, job: str) -> Record | None:
        """None also for a record that is damaged or lacks a file, so that its job runs again."""
        folder = self.folder(job)
        data = _read(folder / RECORD)
        try:
            record = Record.from_data(data or {})
        except (KeyError, TypeError, ValueError):
            return None
        whole = record.job == job and all((folder / name).is_file() for name in record.files)
        return record if whole else None

    def records(self) -> list[Record]:
        jobs = sorted(path.name for path in self.root.glob("results/[!.]*"))
        return with_distinct_titles([record for job in jobs if (record := self.record(job))])

    def save_record(self, record: Record, files: dict[str, bytes]) -> None:
        """Put the job's folder in place whole. The caller holds the job's lock."""
        folder = self.folder(record.job)
        new, old = (folder.with_name(f".{age}-{record.job}") for age in ("new", "old"))
        self._restore(record.job)
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)
        new.mkdir(parents=True)
        try:
            for name, content in {**files, RECORD: _encode(asdict(record))}.items():
                with naming_in_errors(folder / name), (new / name).open("wb") as file:
                    file.write(content)
                    _flush(file)
        except OSError:
            shutil.rmtree(new, ignore_errors=True)  # the disk may be full
            raise
        if folder.exists():
            folder.rename(old)
        new.rename(folder)
        shutil.rmtree(old, ignore_errors=True)

    def _restore(self, job: str) -> None:
        """Put back a result that a kill caught between the two renames of `save_record`."""
        folder = self.folder(job)
        if not folder.exists() and (old := folder.with_name(f".old-{job}")).exists():
            old.rename(folder)

    def held_record(self, job: str) -> Record | None:
        """For the holder of the job's lock."""
        self._restore(job)
        return self.record(job)

    def manifest(self, sweep: str) -> Manifest | None:
        try:
            return Manifest(**_read(self.root / "sweeps" / f"{sweep}.json") or {})
        except TypeError:
            return None

    def manifests(self) -> list[Manifest]:
        sweeps = sorted(path.stem for path in self.root.glob("sweeps/*.json"))
        return [manifest for sweep in sweeps if (manifest := self.manifest(sweep))]

    def save_manifest(self, manifest: Manifest) -> None:
        (self.root / "sweeps").mkdir(exist_ok=True)
        if manifest != self.manifest(manifest.sweep):
            _write(self.root / "sweeps" / f"{manifest.sweep}.json", asdict(manifest))


@contextmanager
def replacing(path: Path) -> Iterator[IO[str]]:
    """Write a text file that readers see whole or not at all. The caller holds a lock for it."""
    draft = path.with_name(f".{path.name}.new")
    try:
        with (
            naming_in_errors(path),
            draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
        ):
            yield file
            _flush(file)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def naming_in_errors(path: Path) -> Iterator[None]:
    """The error from a failed write, unlike that from a failed open, does not name its file."""
    try:
        yield
    except OSError as error:
        if error.strerror and not error.filename:
            error.filename = str(path)
        raise


def _flush(file: IO[Any]) -> None:
    file.flush()
    os.fsync(file.fileno())


def _encode(data: dict[str, Any]) -> bytes:
    return json.dumps({"format": FORMAT, **data}, indent=1).encode() + b"\n"


def _write(path: Path, data: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(_encode(data).decode())


def _read(path: Path) -> dict[str, Any] | None:
    """A file's content without its version; None if it is missing or damaged."""
    try:
        data = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    if not isinstance(data, dict) or "format" not in data:
        return None
    found = data.pop("format")
    if found not in range(1, FORMAT + 1):
        raise UsageError(
            f"{path} has store format {found}, and this polyimage reads up to {FORMAT}: "
            "upgrade polyimage, or choose another store."
        )
    return data
