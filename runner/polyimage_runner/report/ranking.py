"""Which method is best, over all the problems of a store.

A *case* is one problem at one order. A job that chose its own order competes at every order of its
problem. In each case, a job's error and its seconds are divided by the best ones. A method's
performance profile is the share of its cases in which that ratio is at most some factor
(Dolan and Moré, "Benchmarking optimization software with performance profiles", 2002).
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from polyimage_runner.store import naming
from polyimage_runner.store.job_settings import IMAGE
from polyimage_runner.store.records import Record

# Below these, estimates and timings cannot be told apart.
LEAST_ERROR, LEAST_SECONDS = 1e-4, 1e-3
MOST_PROFILED = 8  # methods


@dataclass
class Standing:
    """Of one method with its settings. Each list has an entry for each of its cases."""

    name: str
    method: str
    places: list[float] = field(default_factory=list)
    error_ratios: list[float] = field(default_factory=list)  # infinite with no certified result
    seconds_ratios: list[float] = field(default_factory=list)

    @property
    def certified(self) -> int:
        return sum(map(math.isfinite, self.error_ratios))

    @property
    def wins(self) -> int:
        return self.error_ratios.count(1)

    @property
    def mean_place(self) -> float:
        return statistics.fmean(self.places)

    @property
    def error(self) -> float | None:
        return _typical(self.error_ratios)

    @property
    def seconds(self) -> float | None:
        return _typical(self.seconds_ratios)


def _typical(ratios: list[float]) -> float | None:
    finite = list(filter(math.isfinite, ratios))
    return statistics.geometric_mean(finite) if finite else None


def ranking(records: list[Record]) -> list[Standing]:
    """The best first. A case with one method says nothing, unless all cases are like that."""
    cases, standings = list(_cases(records)), dict[str, Standing]()
    for case in [case for case in cases if len(case) > 1] or cases:
        errors, seconds = _ratios(_errors(case)), _ratios(list(map(_seconds, case)))
        for record, error, own in zip(case, errors, seconds, strict=True):
            name = naming.series(record.settings)
            standing = standings.setdefault(name, Standing(name, record.settings.method))
            ahead = sum(other < error for other in errors) if error < math.inf else len(case) - 1
            standing.places.append(1 + ahead)
            standing.error_ratios.append(error)
            standing.seconds_ratios.append(own)
    return sorted(standings.values(), key=lambda s: (s.mean_place, s.seconds or math.inf))


def _cases(records: list[Record]) -> Iterator[list[Record]]:
    problems: dict[str, dict[int | None, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        if record.settings.question == IMAGE:
            problems[record.problem][record.settings.order].append(record)
    for by_order in problems.values():
        free = by_order.pop(None, [])
        for own in by_order.values() or [[]]:
            # A job with this order speaks for its method.
            yield list({naming.series(each.settings): each for each in [*free, *own]}.values())


def _errors(case: list[Record]) -> list[float]:
    """By the first measure that all its results have."""
    certified = [record for record in case if record.certified]
    for measure, least in (("gap", LEAST_ERROR), ("volume_error", LEAST_ERROR), ("volume", 1e-300)):
        if all(record.result(measure) is not None for record in certified):
            return [max(r.result(measure), least) if r.certified else math.inf for r in case]
    return [1.0 if record.certified else math.inf for record in case]


def _seconds(record: Record) -> float:
    seconds = record.later_figures()["seconds_method"]
    return max(seconds, LEAST_SECONDS) if record.certified and seconds is not None else math.inf


def _ratios(values: list[float]) -> list[float]:
    return [value / min(values) if value < math.inf else value for value in values]


def profile(ratios: list[float], last: float) -> list[tuple[float, float]]:
    """The corners of the curve, from the factor 1 to `last`."""
    corners, reached = [], 0.0
    for count, ratio in enumerate(sorted(filter(math.isfinite, ratios)), start=1):
        corners += [(ratio, reached), (ratio, reached := count / len(ratios))]
    start = sum(ratio == 1 for ratio in ratios) / len(ratios)
    return [(1.0, start), *(corner for corner in corners if corner[0] > 1), (last, reached)]


def profiles(standings: list[Standing], kind: str) -> list[list[tuple[float, float]]]:
    """Of the "error" or the "seconds", for each of these."""
    ratios = [getattr(standing, f"{kind}_ratios") for standing in standings]
    last = 1.2 * max([2.0, *(ratio for own in ratios for ratio in own if ratio < math.inf)])
    return [profile(own, last) for own in ratios]
