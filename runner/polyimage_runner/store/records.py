"""What a store keeps about a job and about a sweep."""

import math
import statistics
from collections import defaultdict
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from functools import cache
from typing import Any

from polyimage.errors import PolyimageError
from polyimage.internal import constant_value
from polyimage_runner.store import naming
from polyimage_runner.store.answers import figures_of_answer
from polyimage_runner.store.job_settings import IMAGE, JobSettings
from polyimage_runner.support import wording

DEFAULT_EXPERIMENT = "polyimage"


class Status(StrEnum):
    DONE = "done"
    FAILED = "failed"
    TIMED_OUT = "timed out"
    OUT_OF_MEMORY = "out of memory"
    REFUSED = "refused"


@dataclass
class Outcome:
    """How one job ended."""

    status: Status
    reason: str | None = None
    seconds: float = 0.0  # from its start on a worker to its end
    summary: dict[str, Any] | None = None  # `Result.summary()`, if it left a result
    machine: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    threads: int = 0
    attempts: int = 0
    timings: list[dict[str, float]] = field(default_factory=list)  # each repeat's, by phase
    plotting: float | None = None  # seconds to write the files, mostly for the picture


@dataclass(frozen=True)
class Record:
    """The latest ending of a job."""

    job: str
    sweep: str
    name: str
    example: str | None
    problem: str  # the digest of its content, with the parameters given
    code: str
    settings: JobSettings
    finished: float  # seconds since 1970; tells two endings of one job apart
    files: list[str]
    outcome: Outcome
    family: str  # the digest of its file's content: the same for all values of the parameters
    title: str  # its name, and more if another family in the store has that name
    parameters: dict[str, str] = field(default_factory=dict)  # those given, as typed
    user: str | None = None

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Record":
        outcome = Outcome(**data["outcome"] | {"status": Status(data["outcome"]["status"])})
        parts: dict[str, Any] = {"settings": JobSettings(**data["settings"]), "outcome": outcome}
        return cls(**{"family": data["problem"], "title": data["name"]} | data | parts)

    @property
    def done(self) -> bool:
        return self.outcome.status is Status.DONE

    @property
    def heading(self) -> str:
        return wording.heading(self.title, self.parameters)

    @property
    def label(self) -> str:
        return f"{self.heading} {naming.label(self.settings)}"

    @property
    def certified(self) -> bool:
        return bool(self.result("certified"))

    def choices(self) -> dict[str, Any]:
        """What was asked, by the keys of a sweep."""
        settings = asdict(self.settings)
        options = {f"solver.options.{k}": v for k, v in settings.pop("solver_options").items()}
        options |= {f"method.{k}": v for k, v in settings.pop("method_options").items()}
        target, code = settings.pop("target"), settings.pop("method_code")
        options |= {"method._target_": target, "method.code": code} if target else {}
        parameters = {f"parameters.{name}": text for name, text in self.parameters.items()}
        return {"problem": self.title, **settings, **options, **parameters}

    def curve(self) -> str:
        """The name of the line whose jobs differ only in their order, or else their tolerance."""
        if self.settings.order is None and self.settings.tolerance is not None:
            return f"{naming.series(replace(self.settings, tolerance=None))}, by tolerance"
        return naming.series(self.settings)

    def result(self, key: str) -> Any:
        """Of its summary. A job that is not certified has no enclosure, and so no figure of one:
        the summary then describes the box that the job began with."""
        summary = self.outcome.summary or {}
        if key in _OF_THE_ENCLOSURE and not summary.get("certified"):
            return None
        return summary.get(key)

    def chosen(self) -> str | None:
        """What proved the enclosure. Beside subdivision, a program may have added a polynomial."""
        method = self.result("method")
        if self.result("prover") == "subdivision" and method != "subdivision":
            return f"subdivision + {method}"
        return None if method is None else str(method)

    def tightness(self) -> str:
        """A front's gap, else the volume error: ≤ marks a proved one, and ~ an estimate."""
        if self.settings.question != IMAGE:
            error = self.figures().get("bounds_error")
            unknown = self.result("verdict") or wording.MISSING
            return unknown if error is None else f"≤{wording.volume_error(error)}"
        gap, proved, estimate = map(self.result, ("gap", "proved_error", "volume_error"))
        if gap is not None:
            return f"gap ~{wording.gap(gap)}"
        if proved is not None:
            return f"≤{wording.volume_error(proved)}"
        return wording.MISSING if estimate is None else f"~{wording.volume_error(estimate)}"

    def answer(self) -> str:
        """In a few words, whatever the question."""
        if example := self.result("counterexample"):
            step = f" at step {example['step']}" if example["step"] else ""
            return f"refuted{step}, by {wording.values(example['outputs'])}"
        if extremes := list((self.result("extremes") or {}).items()):
            ranges = [wording.proved_range(*each) for each in extremes[:_RANGES_SHOWN]]
            return ", ".join(ranges) + ", ..." * (len(extremes) > len(ranges))
        return "S is empty" if self.result("status") == "empty" else self.tightness()

    def figures(self) -> dict[str, float | None]:
        """Every number about the job under one flat name, None where it has none."""
        sizes, timings = self.result("sizes") or {}, self._timings()
        blocks = sizes.get("psd_blocks")
        return {
            **{key: self.result(key) for key in _MEASURES},
            "seconds": _median([sum(each.values()) for each in timings]),
            **{f"seconds_{p}": _median([each[p] for each in timings]) for p in _PHASES},
            "seconds_job": self.outcome.seconds,
            **{key: sizes.get(key) for key in ("unknowns", "constraints", "largest_block")},
            "psd_blocks": None if blocks is None else len(blocks),
            "psd_size": None if blocks is None else sum(blocks),
            "peak_memory": self.result("peak_memory"),
            **{key: self.result(key) for key in ("inner_volume", "outer_volume", "proved_error")},
            **self.later_figures(),
        }

    def later_figures(self) -> dict[str, float | None]:
        """Those that format 4 added. The method's own seconds are those to build and to solve."""
        own = [each["build"] + each["solve"] for each in self._timings()]
        return {
            "seconds_method": _median(own),
            "seconds_method_min": min(own, default=None),
            "seconds_method_max": max(own, default=None),
            "seconds_plot": self.outcome.plotting,
            **figures_of_answer(self.outcome.summary or {}),
        }

    def method_seconds(self) -> str:
        """Their median, and their range if the job was repeated."""
        figures = self.later_figures()
        texts = [wording.seconds(figures[f"seconds_method{end}"]) for end in ("", "_min", "_max")]
        return "{} ({}–{})".format(*texts) if len(self.outcome.timings) > 1 else texts[0]

    def _timings(self) -> list[dict[str, float]]:
        seconds = self.result("seconds")
        return self.outcome.timings or ([seconds] if seconds else [])


def _median(values: list[float]) -> float | None:
    return statistics.median(values) if values else None


_OF_THE_ENCLOSURE = (
    "objective",
    "volume",
    "volume_uncertainty",
    "volume_error",
    "gap",
    "inner_volume",
    "outer_volume",
    "proved_error",
)
_RANGES_SHOWN = 4
_PHASES = ("build", "solve", "prove", "measure")
_MEASURES = (
    "objective",
    "margin",
    "volume",
    "volume_uncertainty",
    "image_volume",
    "volume_error",
    "gap",
    "cells",
)


@dataclass(frozen=True)
class Manifest:
    """A sweep is its set of jobs, so the same command again is the same sweep."""

    sweep: str
    name: str
    started: float
    jobs: list[str]
    reported: bool  # whether report.html was written after the last of its jobs ended
    experiments: list[str] = field(default_factory=lambda: [DEFAULT_EXPERIMENT])  # in MLflow
    user: str | None = None


def with_distinct_titles(records: list[Record]) -> list[Record]:
    """Format 1 had no titles, and two sweeps may choose the same one at once."""
    families = defaultdict(set)
    for record in records:
        families[record.title].add(record.family)
    return [
        replace(r, title=f"{r.title} ({r.family[:6]})") if len(families[r.title]) > 1 else r
        for r in records
    ]


def newest(records: list[Record]) -> list[Record]:
    """One record per question asked: the latest, whatever its code version."""
    latest = {
        (record.problem, record.settings): record
        for record in sorted(records, key=lambda record: record.finished)
    }
    return sorted(latest.values(), key=reading_order)


def measure_of(records: list[Record]) -> str:
    """The figure by which one problem's results are compared. With goals, only the front matters,
    and an enclosure of less volume may well have the wider gap."""
    has_goals = any(record.result("gap") is not None for record in records)
    return "gap" if has_goals else "volume_error"


def reading_order(record: Record) -> tuple[Any, ...]:
    values = [(name, value_of(text), text) for name, text in record.parameters.items()]
    settings = record.settings
    limits = settings.time_limit or 0, settings.work_limit or 0
    return record.title, values, settings.series(), limits, settings.order or 0


@cache
def value_of(text: str) -> float:
    """Of a parameter, roughly. Infinite if it depends on another."""
    try:
        return constant_value(text)
    except (PolyimageError, OverflowError):
        return math.inf
