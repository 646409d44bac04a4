"""Which files `report --paper` writes, and their captions."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure

from polyimage_runner.report import chart
from polyimage_runner.report.paper import figures, latex, tables
from polyimage_runner.report.ranking import MOST_PROFILED, ranking
from polyimage_runner.report.sections import Family, Section, families
from polyimage_runner.store.folder import Store
from polyimage_runner.store.records import Record, newest

INDEX = "all.tex"
ROWS_ON_A_PAGE = 45
PICTURES_IN_A_ROW, ROWS_OF_PICTURES = 6, 6
MOST_SECTIONS = 4  # of a family: with more values of its parameters, only its studies are drawn


class Item(NamedTuple):
    name: str
    caption: str
    content: Figure | str | None


def write_paper(store: Store, folder: Path) -> list[str]:
    """Returns the files' names. The last is a document that shows all the others."""
    folder.mkdir(parents=True, exist_ok=True)
    written: dict[str, str] = {}
    with matplotlib.rc_context(figures.SETTINGS):
        for name, caption, content in _items(store, newest(store.records())):
            if content is None:
                continue
            name = _free_name(name, ".tex" if isinstance(content, str) else ".pdf", written)
            if isinstance(content, str):
                (folder / name).write_text(content, encoding="ascii")
            else:
                figures.save(content, folder / name)
            written[name] = caption
    (folder / INDEX).write_text(latex.document(list(written.items())), encoding="ascii")
    return [*written, INDEX]


def _free_name(words: str, suffix: str, taken: dict[str, str]) -> str:
    stem = re.sub(r"[^A-Za-z0-9_]+", "-", words).strip("-")[-80:]
    names = (f"{stem}{f'-{n}' * (n > 1)}{suffix}" for n in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def _items(store: Store, records: list[Record]) -> Iterator[Item]:
    standings = ranking(records)
    caption = "The methods, ranked. Error and seconds are geometric means of ratios to the best."
    yield Item("ranking", caption, tables.of_ranking(standings) if standings else None)
    for kind in ("error", "seconds") if len(standings) > 1 else ():
        profile = figures.of_profile(standings[:MOST_PROFILED], kind)
        yield Item(f"profile {kind}", f"Performance profile of the {kind}.", profile)
    for family in families(records):
        yield from _of_family(family)
        for section in family.sections if len(family.sections) <= MOST_SECTIONS else ():
            yield from _of_section(store, section)
    for _, group in groupby(records, key=lambda record: record.family):
        own = [record for record in group if record.settings.order is None or record.parameters]
        for first in range(0, len(own), ROWS_ON_A_PAGE):
            table = tables.of_jobs(own[first : first + ROWS_ON_A_PAGE])
            yield Item(f"{own[0].title} jobs", f"{own[0].title}. {tables.LEGEND}", table)


def _of_family(family: Family) -> Iterator[Item]:
    for heat in family.heat_maps:
        yield Item(f"{family.title} map {heat.figure}", heat.title, figures.of_heat_map(heat))
    for study in family.studies:
        figure = figures.of_lines(study.lines, study.parameter, "volume", is_log=False)
        caption = f"{family.title}: volume against {study.parameter}. {chart.LEGEND}"
        yield Item(f"{family.title} by {study.parameter}", caption, figure if study.lines else None)


def _of_section(store: Store, section: Section) -> Iterator[Item]:
    name, free = section.name, section.free_order
    rows: list[list[Record | None]] = [
        [jobs.get(order) for order in section.orders] for jobs in section.grid.values()
    ]
    rows += [[*free[i : i + PICTURES_IN_A_ROW]] for i in range(0, len(free), PICTURES_IN_A_ROW)]
    for first in range(0, len(rows), ROWS_OF_PICTURES):
        grid = figures.pictures(store, rows[first : first + ROWS_OF_PICTURES])
        yield Item(f"{name} pictures", f"{name}: the enclosures.", grid)
    if section.lines:
        measure = section.measure.replace("_", " ")
        figure = figures.of_lines(section.lines, chart.SECONDS, measure, is_log=True)
        yield Item(f"{name} error", f"{name}: {measure} against seconds. {chart.LEGEND}", figure)
    if section.grid:
        source = f" Published: {section.published['title']}." if section.published else ""
        yield Item(f"{name} table", f"{name}. {tables.LEGEND}{source}", tables.by_order(section))
