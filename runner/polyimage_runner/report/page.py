"""`report.html`: one page with no script and no outside file."""

import base64
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import IO, Any

import jinja2

from polyimage_runner.report import chart
from polyimage_runner.report.study import Study, studies
from polyimage_runner.store import naming
from polyimage_runner.store.folder import Store
from polyimage_runner.store.records import Record, measure_of, newest
from polyimage_runner.store.result_files import IMAGE
from polyimage_runner.support import wording

_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Section:
    """One problem: its grid of methods by orders, its chart, and the paper's table if any."""

    name: str
    title: str
    orders: list[int]
    grid: dict[str, dict[int, Record]]
    free_order: list[Record]  # the jobs that chose their own order
    measure: str  # the figure by which `best` is chosen, and which the chart shows
    best: Record | None
    chart: chart.Chart | None
    published: dict[str, Any] | None
    for_the_paper: dict[tuple[str, int], Record]  # by method and order
    studies: list[Study]  # of its family, if it is the first of that
    has_pictures: bool  # not if a study shows them


def write_page(store: Store, records: list[Record], file: IO[str]) -> None:
    paper = json.loads((_HERE / "published.json").read_text(encoding="utf-8"))
    shown = newest(records)

    def picture(record: Record) -> str | None:
        if IMAGE not in record.files:
            return None
        try:
            return base64.b64encode((store.folder(record.job) / IMAGE).read_bytes()).decode()
        except FileNotFoundError:  # another sweep is replacing this job right now
            return None

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number,
        volume_error=wording.volume_error,
        gap=wording.gap,
        seconds=wording.seconds,
        label=naming.label,
    )
    # Streamed, so that memory holds one picture at a time.
    file.writelines(
        environment.get_template("report.html.j2").generate(
            sections=list(_sections(shown, paper["tables"])),
            statuses=Counter(str(record.outcome.status) for record in shown),
            certified=sum(record.certified for record in shown),
            failures=[record for record in shown if not record.done],
            superseded=len(records) - len(shown),
            versions=sorted({record.code for record in shown}),
            processors=sorted({r.outcome.machine.get("processor", "") for r in shown} - {""}),
            paper=paper,
            frame=chart,
            picture=picture,
        )
    )


def _sections(records: list[Record], tables: dict[str, Any]) -> Iterator[Section]:
    for _, group in groupby(records, key=lambda record: record.family):
        found = studies(family := list(group))
        pictured = {
            r.job for study in found[:1] for row in study.rows.values() for r in row.values()
        }
        for _, own in groupby(family, key=lambda record: record.problem):
            yield _section(list(own), tables, found, pictured)
            found = []


def _section(
    records: list[Record], tables: dict[str, Any], found: list[Study], pictured: set[str]
) -> Section:
    grid: dict[str, dict[int, Record]] = {}
    for record in records:
        if record.settings.order is not None:
            grid.setdefault(naming.series(record.settings), {})[record.settings.order] = record
    measure = measure_of(records)
    measured = [record for record in records if record.result(measure) is not None]
    return Section(
        name=records[0].heading,
        title=records[0].title,
        orders=sorted({order for row in grid.values() for order in row}),
        grid=grid,
        free_order=[record for record in records if record.settings.order is None],
        measure=measure,
        best=min(measured, key=lambda record: record.result(measure), default=None),
        chart=chart.error_against_seconds(records),
        published=next((tables[r.example] for r in records if r.example in tables), None),
        for_the_paper=_for_the_paper(records),
        studies=found,
        has_pictures=records[0].job not in pictured,
    )


def _for_the_paper(records: list[Record]) -> dict[tuple[str, int], Record]:
    """The jobs with default settings. One that is done stands for any time limit."""
    return {
        (record.settings.method, record.settings.order): record
        for record in sorted(records, key=lambda record: (record.done, record.finished))
        if record.settings.order is not None and not record.settings.variant()
    }
