"""One figure of a problem, over the values of two swept parameters."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from polyimage_runner.store import naming
from polyimage_runner.store.job_settings import BOUNDS, CHECK
from polyimage_runner.store.records import Record, measure_of, value_of
from polyimage_runner.support import wording

_VERDICTS = {"refuted": "#f2b8b5", "undecided": "#e6e9ee", "proved": "#a8dcc0"}


class Cell(NamedTuple):
    record: Record
    text: str
    colour: str
    is_dark: bool


@dataclass(frozen=True)
class HeatMap:
    title: str
    figure: str  # its name among a record's figures, or "verdict"
    across: str  # the two parameters
    up: str
    records: dict[tuple[str, str], Record]  # by their values, as typed

    @cached_property
    def columns(self) -> list[str]:
        return sorted(dict.fromkeys(x for x, _ in self.records), key=value_of)

    @cached_property
    def rows(self) -> list[str]:
        """From the top down."""
        return sorted(dict.fromkeys(y for _, y in self.records), key=value_of, reverse=True)

    @cached_property
    def values(self) -> dict[tuple[str, str], float]:
        every = {at: record.figures().get(self.figure) for at, record in self.records.items()}
        return {at: value for at, value in every.items() if value is not None}

    @cached_property
    def limits(self) -> tuple[float, float]:
        return min(self.values.values(), default=0), max(self.values.values(), default=0)

    def text_of(self, value: float) -> str:
        is_share = self.figure in ("gap", "volume_error")
        return wording.gap(value) if is_share else wording.number(value, 3)

    def cell(self, x: str, y: str) -> Cell | None:
        if (record := self.records.get((x, y))) is None:
            return None
        if self.figure == "verdict" and (verdict := record.result("verdict")):
            return Cell(record, verdict, _VERDICTS[verdict], False)
        if (value := self.values.get((x, y))) is None:
            return Cell(record, wording.MISSING, "#ffffff", False)
        low, high = self.limits
        share = (value - low) / (high - low) if high > low else 0.5
        return Cell(record, self.text_of(value), colour_at(share), share < 0.6)


def colour_at(share: float) -> str:
    from matplotlib import colormaps, colors

    return colors.to_hex(colormaps["viridis"](share))


def heat_maps(family: list[Record]) -> list[HeatMap]:
    """Over the two parameters with the most values, for each choice of all else."""
    values: dict[str, set[str]] = defaultdict(set)
    for record in family:
        for name, text in record.parameters.items():
            values[name].add(text)
    swept = sorted(
        (name for name in values if len(values[name]) > 1), key=lambda n: -len(values[n])
    )
    if len(swept) < 2:
        return []
    across, up = swept[:2]
    groups: dict[str, dict[tuple[str, str], Record]] = defaultdict(dict)
    for record in family:
        others = dict(record.parameters)
        if across in others and up in others:
            place = others.pop(across), others.pop(up)
            heading = wording.heading(record.title, others)
            groups[f"{heading} {naming.label(record.settings)}"][place] = record
    return [
        HeatMap(f"{name}: {words}", figure, across, up, records)
        for name, records in groups.items()
        for figure, words in _figures(list(records.values()))
    ]


def _figures(records: list[Record]) -> Iterator[tuple[str, str]]:
    question = records[0].settings.question
    if question == CHECK:
        yield "verdict", "verdict"
    elif question == BOUNDS:
        outputs = [name for record in records for name in record.result("extremes") or ()]
        for name in outputs[:1]:
            yield f"min.{name}.low", f"proved lower bound on {name}"
            yield f"max.{name}.high", f"proved upper bound on {name}"
    else:
        yield "volume", "estimated volume of the enclosure"
        measure = measure_of(records)
        yield measure, f"estimated {measure.replace('_', ' ')}"
