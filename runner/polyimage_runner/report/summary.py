"""`summary.csv`: a row for each job in the store."""

import csv
from dataclasses import asdict
from datetime import UTC, datetime
from typing import IO

from polyimage_runner.store.records import Record, reading_order

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_summary(records: list[Record], file: IO[str]) -> None:
    writer = csv.writer(file)
    for index, record in enumerate(sorted(records, key=reading_order)):
        row = _row(record)
        if index == 0:
            writer.writerow(row)
        writer.writerow(map(_cell, row.values()))


def _row(record: Record) -> dict[str, object]:
    outcome = record.outcome
    return {
        "name": record.name,
        **asdict(record.settings),
        "status": outcome.status,
        "certified": record.certified,
        "chosen_method": record.result("method"),
        "chosen_order": record.result("order"),
        **record.figures(),
        "reason": outcome.reason,
        "threads": outcome.threads,
        "attempts": outcome.attempts,
        **{key: outcome.machine.get(key) for key in ("host", "node", "processor")},
        "version": record.code,
        "finished": datetime.fromtimestamp(record.finished, UTC).isoformat(timespec="seconds"),
        "sweep": record.sweep,
        "job": record.job,
    }


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"  # a spreadsheet would evaluate it
    return value
