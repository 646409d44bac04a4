"""A sweep on the terminal: progress on standard error, the closing table on standard output."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Table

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
        self._console.print(wording.printable(text), soft_wrap=True)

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
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=0)
    for title in ("problem", "method", "r", "status", "certified"):
        table.add_column(title, overflow="fold")
    for title in (
        "objective",
        "volume error\n≤ proved\n~ estimated",
        "margin",
        "solve\ns",
        "prove\ns",
    ):
        table.add_column(title, justify="right", no_wrap=True)
    remarks: dict[str, list[str]] = defaultdict(list)
    for record in sorted(records, key=reading_order):
        figures, settings = record.figures(), record.settings
        method = settings.series()
        if settings.method == "auto" and record.result("method"):
            method = method.replace("auto", f"auto: {record.result('method')}", 1)
        table.add_row(
            wording.printable(record.heading),
            method,
            wording.number(settings.order or record.result("order")),
            record.outcome.status,
            "yes" if record.certified else "no",
            wording.number(figures["objective"]),
            record.tightness(),
            wording.number(figures["margin"], 1),
            wording.seconds(figures["seconds_solve"]),
            wording.seconds(figures["seconds_prove"]),
            style=None if record.done else "red",
        )
        if not record.done:
            remarks[f"{record.outcome.status}: {record.outcome.reason}"].append(record.label)
        for note in record.result("notes") or []:
            remarks[f"note: {note}"].append(record.label)
    console = _console(stderr=False)
    console.print(table)
    for remark, labels in remarks.items():
        more = f" and {len(labels) - 2} more" if len(labels) > 2 else ""
        console.print(
            wording.printable(f"{remark} ({'; '.join(labels[:2])}{more})"), soft_wrap=True
        )
