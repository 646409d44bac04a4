"""The tables of a store, each as one `tabular`."""

from collections.abc import Callable

from polyimage_runner.report.paper.latex import tabular
from polyimage_runner.report.ranking import Standing
from polyimage_runner.report.sections import Section
from polyimage_runner.store import naming
from polyimage_runner.store.records import Record
from polyimage_runner.support import wording

LEGEND = (
    "~ marks an estimated error, and ≤ a proved bound on it. Seconds are medians, with the "
    "range of any repeats. The method's are those to build and solve."
)
_ROWS: dict[str, Callable[[Record], str]] = {
    "error": Record.tightness,
    "method, s": Record.method_seconds,
    "proof, s": lambda record: wording.seconds(record.figures()["seconds_prove"]),
    "unknowns": lambda record: wording.number(record.figures()["unknowns"] or None, 12),
    "PSD rows": lambda record: wording.number(record.figures()["psd_size"] or None, 12),
}
_PUBLISHED = {"vars": "published vars", "size": "published size", "seconds": "published s"}


def of_ranking(standings: list[Standing]) -> str:
    header = ["method", "cases", "certified", "tightest", "mean place", "error", "seconds"]
    rows = [
        [
            *(each.name, len(each.places), each.certified, each.wins, f"{each.mean_place:.2f}"),
            *map(wording.factor, (each.error, each.seconds)),
        ]
        for each in standings
    ]
    return tabular("lrrrrrr", header, [rows])


def by_order(section: Section) -> str:
    """Beside the published figures, where there are any."""
    published = section.published or {"orders": [], "methods": {}}
    groups = []
    for name, jobs in section.grid.items():
        rows = [[key, *(_cell(jobs.get(order), key) for order in section.orders)] for key in _ROWS]
        for key, words in _PUBLISHED.items() if name in published["methods"] else ():
            values = dict(zip(published["orders"], published["methods"][name][key], strict=True))
            texts = [wording.number(values[r], 12) if r in values else "" for r in section.orders]
            rows.append([words, *texts])
        rows = [row for row in rows if set(row[1:]) - {"", wording.MISSING}]
        groups.append([[name if row is rows[0] else "", *row] for row in rows])
    return tabular("ll" + "r" * len(section.orders), ["method", "order", *section.orders], groups)


def _cell(record: Record | None, key: str) -> str:
    if record is None:
        return ""
    return str(record.outcome.status) if key == "error" and not record.done else _ROWS[key](record)


def of_jobs(records: list[Record]) -> str:
    """For those that have no order."""
    rows = [
        [
            record.heading,
            naming.label(record.settings),
            record.outcome.status,
            record.answer(),
            record.method_seconds(),
        ]
        for record in records
    ]
    return tabular("llllr", ["problem", "method", "status", "result", "method, s"], [rows])
