"""A sweep on the terminal: progress on standard error, the closing table on standard output."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TaskID, TextColumn, TimeElapsedColumn

from polyimage_runner.report.table import table_lines
from polyimage_runner.store.jobs import Job
from polyimage_runner.store.records import Record, reading_order
from polyimage_runner.support import wording


def _console(*, stderr: bool) -> Console:
    # Names and reasons are users' text: Rich must not read markup in them.
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 400
    return console


class Display:
    def __init__(self) -> None:
        self._console = _console(stderr=True)
        self._bar = Progress(
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            disable=not self._console.is_terminal,
        )
        self._rows: dict[str, TaskID] = {}
        self._ended = self._total = 0

    def say(self, text: str) -> None:
        _print_prose(self._console, text)

    @contextmanager
    def progress(self, total: int) -> Iterator[None]:
        self._total = total
        self._overall = self._bar.add_task(self._tally())
        with self._bar:
            yield

    def stop(self) -> None:
        """Take the progress lines away, and give the terminal its cursor back."""
        self._bar.stop()

    def running(self, job: Job, text: str) -> None:
        line = wording.printable(f"  {job.label}  {text}")
        if job.id not in self._rows:
            self._rows[job.id] = self._bar.add_task(line)
        self._bar.update(self._rows[job.id], description=line)
        if text and job.refines and not self._console.is_terminal:
            self.say(line)

    def ended(self, record: Record) -> None:
        self._ended += 1
        if record.job in self._rows:
            self._bar.remove_task(self._rows.pop(record.job))
        self._bar.update(self._overall, description=self._tally())
        outcome = record.outcome
        line = f"[{self._ended}/{self._total}] {record.label}: {outcome.status}"
        if not record.done:
            self.say(f"{line}: {outcome.reason}")
        elif not self._console.is_terminal:
            self.say(f"{line} in {wording.seconds(outcome.seconds)} s")

    def _tally(self) -> str:
        return f"{self._ended} of {wording.count(self._total, 'job')} ended"


def print_table(records: list[Record]) -> None:
    console = _console(stderr=False)
    for line in table_lines(records, console.width):
        console.print(line.text, style="red" if line.is_failure else None, soft_wrap=True)
    for remark, labels in _remarks(records).items():
        more = f" and {len(labels) - 2} more" if len(labels) > 2 else ""
        _print_prose(console, f"{remark} ({'; '.join(labels[:2])}{more})")


def _remarks(records: list[Record]) -> dict[str, list[str]]:
    """Each reason and note, with the labels of the jobs that have it."""
    remarks: dict[str, list[str]] = defaultdict(list)
    for record in sorted(records, key=reading_order):
        if not record.done:
            remarks[f"{record.outcome.status}: {record.outcome.reason}"].append(record.label)
        for note in record.result("notes") or []:
            remarks[f"note: {note}"].append(record.label)
    return remarks


def _print_prose(console: Console, text: str) -> None:
    """A terminal would fold a long line in the middle of a word. In a file it stays one line."""
    text = wording.printable(text)
    lines = wording.wrapped(text, console.width) if console.is_terminal else [text]
    console.print("\n".join(lines), soft_wrap=True)
