"""`summary.csv`: a row for each job in the store."""

import csv
import re
from datetime import UTC, datetime
from typing import IO

from polyimage_runner.store.records import Record, reading_order

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_summary(records: list[Record], file: IO[str]) -> None:
    rows = [_row(record) for record in sorted(records, key=reading_order)]
    writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
    if rows:
        writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)


def _row(record: Record) -> dict[str, object]:
    """Columns that not every store has come last, so that the others keep their places."""
    outcome, choices = record.outcome, record.choices()
    first = [key for key in choices if key not in ("problem", "work_limit") and "." not in key]
    return {
        "name": record.name,
        **{key: choices[key] for key in first},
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
        "problem": choices["problem"],
        **{key: record.result(key) for key in ("tolerance_met", "prover", "work")},
        **choices,
    }


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    if is_formula and not re.fullmatch(r"-[\d.]+(e-?\d+)?", str(value)):
        return f"'{value}"  # a spreadsheet would evaluate it
    return value
