"""The results of one problem over the values of a parameter."""

from dataclasses import dataclass

from polyimage_runner.report.chart import MOST_LINES, Lines, volume_against
from polyimage_runner.store import naming
from polyimage_runner.store.records import Record, value_of
from polyimage_runner.support import wording


@dataclass(frozen=True)
class Study:
    parameter: str
    values: list[str]  # as typed, in rising order
    rows: dict[str, dict[str, Record]]  # by all else that was asked, and then by the value
    lines: Lines  # none if there would be too many


def studies(records: list[Record]) -> list[Study]:
    """Of one family of problems: one for each parameter that takes several values."""
    found = []
    for name in dict.fromkeys(name for record in records for name in record.parameters):
        rows: dict[str, dict[str, Record]] = {}
        for record in (record for record in records if name in record.parameters):
            others = {key: text for key, text in record.parameters.items() if key != name}
            row = rows.setdefault(wording.heading(naming.label(record.settings), others), {})
            row[record.parameters[name]] = record
        values = sorted(dict.fromkeys(text for row in rows.values() for text in row), key=value_of)
        lines = {
            label: [(value_of(text), row[text]) for text in values if text in row]
            for label, row in rows.items()
        }
        if len(values) > 1:
            found.append(
                Study(name, values, rows, volume_against(lines) if len(lines) <= MOST_LINES else {})
            )
    return found
