"""Records held as parallel arrays, with one row for each record."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np


@dataclass
class Table:
    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Any) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return type(self)(**{name: _taken(column, rows) for name, column in vars(self).items()})

    def __setitem__(self, rows: Any, other: Self) -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(other, name)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = {name: [getattr(part, name) for part in parts] for name in vars(parts[0])}
        return cls(**{name: _joined(each) for name, each in columns.items()})


def _taken(column: Any, rows: Any) -> Any:
    """For short rows, `take` is several times as fast as indexing."""
    is_plain = isinstance(column, np.ndarray) and isinstance(rows, np.ndarray)
    return column.take(rows, axis=0) if is_plain else column[rows]


def _joined(parts: list[Any]) -> Any:
    return type(parts[0]).joined(parts) if isinstance(parts[0], Table) else np.concatenate(parts)
