"""The table that closes a sweep, as lines of text. No name or figure is ever cut or folded."""

from dataclasses import dataclass
from itertools import groupby, zip_longest

from rich.cells import cell_len

from polyimage_runner.store import naming
from polyimage_runner.store.records import Record, reading_order
from polyimage_runner.support import wording

_GAP = " "
_INDENT = "  "


@dataclass(frozen=True)
class Column:
    title: tuple[str, ...]  # its lines
    is_figure: bool = False  # figures are aligned to the right


@dataclass(frozen=True)
class Line:
    text: str
    is_failure: bool = False


_NAMES = [Column(("problem",)), Column(("method",))]
_RESULTS = [
    Column(("r",)),
    Column(("status",)),
    Column(("certified",)),
    Column(("objective",), is_figure=True),
    Column(("error", "≤ proved", "~ estimated"), is_figure=True),
    Column(("margin",), is_figure=True),
    Column(("method", "s"), is_figure=True),
    Column(("prove", "s"), is_figure=True),
]


def table_lines(records: list[Record], width: int) -> list[Line]:
    """A line for each job. Where that is too wide, the names move to headings above the lines."""
    records = sorted(records, key=reading_order)
    header, rows = _laid_out(_NAMES + _RESULTS, [_names(r) + _results(r) for r in records])
    if max(map(cell_len, header + rows)) <= width:
        jobs = [Line(row, not record.done) for record, row in zip(records, rows, strict=True)]
        return [*map(Line, header), *jobs]

    header, rows = _laid_out(_RESULTS, [_results(record) for record in records])
    indent = _INDENT if max(map(cell_len, header + rows)) + len(_INDENT) <= width else ""
    lines = [Line(indent + text) for text in header]
    pairs = zip(records, rows, strict=True)
    for names, group in groupby(pairs, key=lambda pair: _names(pair[0])):
        lines += map(Line, wording.wrapped(" ".join(names), width))
        lines += [Line(indent + row, not record.done) for record, row in group]
    return lines


def _names(record: Record) -> list[str]:
    method = naming.series(record.settings)
    if record.settings.method == "auto" and record.chosen():
        method = method.replace("auto", f"auto: {record.chosen()}", 1)
    return [wording.printable(record.heading), wording.printable(method)]


def _results(record: Record) -> list[str]:
    figures = record.figures()
    return [
        _order(record),
        str(record.outcome.status),
        "yes" if record.certified else "no",
        wording.number(figures["objective"]),
        record.tightness(),
        wording.number(figures["margin"], 1),
        record.method_seconds(),
        wording.seconds(figures["seconds_prove"]),
    ]


def _order(record: Record) -> str:
    """In brackets if the job chose it, so that `order=auto,3` gives two different lines."""
    if record.settings.order is None and record.result("order"):
        return f"({record.result('order')})"
    return wording.number(record.settings.order)


def _laid_out(columns: list[Column], rows: list[list[str]]) -> tuple[list[str], list[str]]:
    """The lines of the header, and those of the rows."""
    titles = [list(line) for line in zip_longest(*(c.title for c in columns), fillvalue="")]
    widths = [max(map(cell_len, cells)) for cells in zip(*titles, *rows, strict=True)]

    def joined(cells: list[str]) -> str:
        padded = []
        for column, width, cell in zip(columns, widths, cells, strict=True):
            padding = " " * (width - cell_len(cell))
            padded.append(padding + cell if column.is_figure else cell + padding)
        return _GAP.join(padded).rstrip()

    rule = "─" * (sum(widths) + len(_GAP) * (len(widths) - 1))
    return [*map(joined, titles), rule], [joined(row) for row in rows]
