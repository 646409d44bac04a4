"""A store's latest results, grouped as every report shows them."""

import json
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from polyimage_runner.report import chart
from polyimage_runner.report.heat_maps import HeatMap, heat_maps
from polyimage_runner.report.study import Study, studies
from polyimage_runner.store import naming
from polyimage_runner.store.job_settings import IMAGE
from polyimage_runner.store.records import Record, measure_of

PAPER = json.loads(Path(__file__).with_name("published.json").read_text(encoding="utf-8"))
MOST_HEAT_MAPS = 12  # of a family


@dataclass(frozen=True)
class Section:
    """One problem: its grid of methods by orders, its chart, and the paper's table if any."""

    name: str
    orders: list[int]
    grid: dict[str, dict[int, Record]]
    free_order: list[Record]  # the jobs that chose their own order
    measure: str  # the figure by which `best` is chosen, and which the chart shows
    best: Record | None
    lines: chart.Lines
    published: dict[str, Any] | None
    for_the_paper: dict[tuple[str, int], Record]  # by method and order
    has_pictures: bool  # not if a study shows them


@dataclass(frozen=True)
class Family:
    """One problem file, with all the values of its parameters."""

    title: str
    sections: list[Section]
    studies: list[Study]
    heat_maps: list[HeatMap]
    further_maps: int  # how many are left out
    answers: list[Record]  # of bounds and checks


def families(records: list[Record]) -> list[Family]:
    """`records` are in reading order."""
    return [_family(list(own)) for _, own in groupby(records, key=lambda record: record.family)]


def _family(records: list[Record]) -> Family:
    images = [record for record in records if record.settings.question == IMAGE]
    found, maps = studies(images), heat_maps(records)
    pictured = {r.job for study in found[:1] for row in study.rows.values() for r in row.values()}
    by_problem = groupby(images, key=lambda record: record.problem)
    return Family(
        title=records[0].title,
        sections=[_section(list(own), pictured) for _, own in by_problem],
        studies=found,
        heat_maps=maps[:MOST_HEAT_MAPS],
        further_maps=len(maps[MOST_HEAT_MAPS:]),
        answers=[record for record in records if record.settings.question != IMAGE],
    )


def _section(records: list[Record], pictured: set[str]) -> Section:
    grid: dict[str, dict[int, Record]] = {}
    for record in records:
        if record.settings.order is not None:
            grid.setdefault(naming.series(record.settings), {})[record.settings.order] = record
    measure, tables = measure_of(records), PAPER["tables"]
    measured = [record for record in records if record.result(measure) is not None]
    return Section(
        name=records[0].heading,
        orders=sorted({order for row in grid.values() for order in row}),
        grid=grid,
        free_order=[record for record in records if record.settings.order is None],
        measure=measure,
        best=min(measured, key=lambda record: record.result(measure), default=None),
        lines=chart.error_against_seconds(records),
        published=next((tables[r.example] for r in records if r.example in tables), None),
        for_the_paper=_for_the_paper(records),
        has_pictures=records[0].job not in pictured,
    )


def _for_the_paper(records: list[Record]) -> dict[tuple[str, int], Record]:
    """The jobs with default settings. One that is done stands for any time limit."""
    return {
        (record.settings.method, record.settings.order): record
        for record in sorted(records, key=lambda record: (record.done, record.finished))
        if record.settings.order is not None and not record.settings.variant()
    }
