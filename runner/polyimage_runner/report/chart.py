"""Where the marks of a log-log chart of volume error against seconds go. The page draws them."""

import math
from dataclasses import dataclass

from polyimage_runner.store.records import Record

WIDTH, HEIGHT = 560, 330
LEFT, RIGHT, TOP, BOTTOM = 62, WIDTH - 22, 14, HEIGHT - 44


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    record: Record


@dataclass(frozen=True)
class Chart:
    lines: dict[str, list[Mark]]
    x_ticks: list[tuple[float, float]]  # position, value
    y_ticks: list[tuple[float, float]]


class _LogAxis:
    def __init__(self, values: list[float], start: float, end: float) -> None:
        low, high = math.log10(min(values)), math.log10(max(values))
        room = max(0.06 * (high - low), (0.8 - (high - low)) / 2)
        self._low, self._high, self._start, self._end = low - room, high + room, start, end

    def place(self, value: float) -> float:
        share = (math.log10(value) - self._low) / (self._high - self._low)
        return round(self._start + share * (self._end - self._start), 1)

    def ticks(self) -> list[tuple[float, float]]:
        digits = (1, 2, 5) if self._high - self._low < 3 else (1,)
        powers = range(math.floor(self._low), math.ceil(self._high))
        values = [digit * 10.0**power for power in powers for digit in digits]
        return [(self.place(v), v) for v in values if self._low <= math.log10(v) <= self._high]


def error_against_seconds(records: list[Record]) -> Chart | None:
    """None unless at least two certified results have an error that a log scale can show."""
    points = [
        (record, seconds, error)
        for record in records
        if record.certified
        and (seconds := record.figures()["seconds"] or 0) > 0
        and (error := record.result("volume_error") or 0) > 0
    ]
    if len(points) < 2:
        return None
    x = _LogAxis([seconds for _, seconds, _ in points], LEFT, RIGHT)
    y = _LogAxis([error for _, _, error in points], BOTTOM, TOP)
    lines: dict[str, list[Mark]] = {}
    for record, seconds, error in points:
        mark = Mark(x.place(seconds), y.place(error), record)
        lines.setdefault(record.settings.series(), []).append(mark)
    return Chart(lines, x.ticks(), y.ticks())
