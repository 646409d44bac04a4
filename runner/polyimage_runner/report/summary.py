"""`summary.csv`: a row for each job in the store."""

import csv
import re
from datetime import UTC, datetime
from typing import IO

from polyimage_runner.store.records import Record, reading_order

_FIRST_CHOICES = ("method", "order", "solver", "tolerance", "time_limit", "sparsity", "symmetry")
_FORMULA_STARTS = ("=", "+", "-", "@")


def rows_of(records: list[Record]) -> list[dict[str, object]]:
    return [_row(record) for record in sorted(records, key=reading_order)]


def write_summary(records: list[Record], file: IO[str]) -> None:
    rows = rows_of(records)
    writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
    if rows:
        writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)


def _row(record: Record) -> dict[str, object]:
    """Columns that not every store has come last, so that the others keep their places."""
    outcome, choices, later = record.outcome, record.choices(), record.later_figures()
    return {
        "name": record.name,
        **{key: choices[key] for key in _FIRST_CHOICES},
        "status": str(outcome.status),
        "certified": record.certified,
        "chosen_method": record.result("method"),
        "chosen_order": record.result("order"),
        **{key: value for key, value in record.figures().items() if key not in later},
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
        **{key: value for key, value in choices.items() if "." not in key},
        "verdict": record.result("verdict"),
        **later,
        **choices,
    }


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    if is_formula and not re.fullmatch(r"-[\d.]+(e-?\d+)?", str(value)):
        return f"'{value}"  # a spreadsheet would evaluate it
    return value
