"""Where the marks of a chart go. The page draws them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from polyimage_runner.report.colours import colour_of
from polyimage_runner.report.ranking import Standing, profiles
from polyimage_runner.store.records import Record, measure_of
from polyimage_runner.support import wording

WIDTH, HEIGHT = 560, 330
LEFT, RIGHT, TOP, BOTTOM = 70, WIDTH - 22, 14, HEIGHT - 44
DASHES = ("none", "7 4", "2 3", "10 3 2 3")  # for the lines that share a method's colour
MOST_LINES = 10
LEGEND = "Discs are estimates, with the order. Bars are proved bounds."
SECONDS = "the method's seconds"


class Mark(NamedTuple):
    x: float
    estimate: float | None
    proved: list[float]  # bounds on the same figure
    record: Record


Lines = dict[str, list[Mark]]  # by name, in the figures' own units


@dataclass(frozen=True)
class Line:
    name: str
    colour: str
    dashes: str
    marks: list[Mark]
    corners: list[tuple[float, float]]


@dataclass(frozen=True)
class Chart:
    lines: list[Line]
    x_ticks: list[tuple[float, str]]  # position, text
    y_ticks: list[tuple[float, str]]


class _Axis:
    def __init__(self, values: Sequence[float], start: float, end: float, is_log: bool) -> None:
        self._is_log = is_log
        low, high = self._scaled(min(values)), self._scaled(max(values))
        least = 0.8 if is_log else 1e-3 * max(abs(low), abs(high)) or 1.0
        room = max(0.06 * (high - low), (least - (high - low)) / 2)
        self._low, self._high, self._start, self._end = low - room, high + room, start, end

    def place(self, value: float) -> float:
        share = (self._scaled(value) - self._low) / (self._high - self._low)
        return round(self._start + share * (self._end - self._start), 1)

    def ticks(self, factor: float = 1, unit: str = "") -> list[tuple[float, str]]:
        low, high = self._low, self._high
        if self._is_log:
            digits = (1, 2, 5) if high - low < 3 else (1,)
            powers = range(math.floor(low), math.ceil(high))
            values = [digit * 10.0**power for power in powers for digit in digits]
        else:
            power = 10.0 ** math.floor(math.log10((high - low) / 7))
            step = next(d * power for d in (1, 2, 5, 10) if (high - low) / (d * power) <= 7)
            values = [i * step for i in range(math.floor(low / step), math.ceil(high / step) + 1)]
        inside = [value for value in values if low <= self._scaled(value) <= high]
        return [(self.place(value), wording.number(factor * value) + unit) for value in inside]

    def _scaled(self, value: float) -> float:
        return math.log10(value) if self._is_log else value


def error_against_seconds(records: list[Record]) -> Lines:
    """The tightest, if at least two certified results have an error that a log scale can show.

    For a problem with goals, the error is the gap, on which there is no proved bound.
    """
    lines: Lines = {}
    measure = measure_of(records)
    for record in records:
        figures = record.figures()
        estimate = figures[measure] or 0
        proved = 0 if measure == "gap" else figures["proved_error"] or 0
        if record.certified and figures["seconds_method"] and max(estimate, proved) > 0:
            shown = estimate if estimate > 0 else None
            mark = Mark(figures["seconds_method"], shown, [proved] * (proved > 0), record)
            lines.setdefault(record.curve(), []).append(mark)
    for marks in lines.values():
        marks.sort(
            key=lambda m: (m.record.settings.order or 0, -(m.record.settings.tolerance or 0))
        )
    ranked = sorted(lines, key=lambda name: min(m.estimate or m.proved[0] for m in lines[name]))
    return _if_enough({name: lines[name] for name in lines if name in ranked[:MOST_LINES]})


def volume_against(rows: dict[str, list[tuple[float, Record]]]) -> Lines:
    """`rows` has each line's records, by the value of a parameter."""
    lines: Lines = {}
    for name, row in rows.items():
        for value, record in row:
            if record.certified and math.isfinite(value):
                bounds = [record.result(key) for key in ("inner_volume", "outer_volume")]
                proved = [bound for bound in bounds if bound]
                mark = Mark(value, record.result("volume"), proved, record)
                lines.setdefault(name, []).append(mark)
    return _if_enough(lines)


def _if_enough(lines: Lines) -> Lines:
    return lines if sum(map(len, lines.values())) > 1 else {}


def _looks(methods: list[str]) -> list[tuple[str, str]]:
    """A colour and dashes for each."""
    return [
        (colour_of(method), DASHES[methods[:place].count(method) % len(DASHES)])
        for place, method in enumerate(methods)
    ]


def of_profile(standings: list[Standing], kind: str) -> Chart:
    curves, looks = profiles(standings, kind), _looks([each.method for each in standings])
    x, y = _Axis([1, curves[0][-1][0]], LEFT, RIGHT, True), _Axis([0, 1], BOTTOM, TOP, False)
    lines = [
        Line(each.name, *look, [], [*dict.fromkeys((x.place(a), y.place(b)) for a, b in corners)])
        for each, look, corners in zip(standings, looks, curves, strict=True)
    ]
    ticks = [tick for tick in x.ticks(1, "×") if tick[0] >= x.place(1)]
    return Chart(lines, ticks, y.ticks(100, "%"))


def of_lines(lines: Lines, is_log: bool) -> Chart:
    every = [mark for marks in lines.values() for mark in marks]
    heights = [h for mark in every for h in (mark.estimate, *mark.proved) if h is not None]
    x = _Axis([mark.x for mark in every], LEFT, RIGHT, is_log)
    y = _Axis(heights, BOTTOM, TOP, is_log)
    placed, looks = [], _looks([marks[0].record.settings.method for marks in lines.values()])
    for (name, marks), look in zip(lines.items(), looks, strict=True):
        own = [
            Mark(x.place(at), None if h is None else y.place(h), [*map(y.place, proved)], record)
            for at, h, proved, record in marks
        ]
        corners = [(mark.x, mark.estimate) for mark in own if mark.estimate is not None]
        placed.append(Line(name, *look, own, corners))
    return Chart(placed, x.ticks(), y.ticks(100, "%") if is_log else y.ticks())
