"""What a store keeps about a job and about a sweep."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from polyimage.strategy.settings import Settings
from polyimage.support.decimals import percent_above
from polyimage_runner.support import wording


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


@dataclass(frozen=True)
class Record:
    """The latest ending of a job."""

    job: str
    sweep: str
    name: str
    example: str | None
    problem: str  # the digest of its content
    code: str
    settings: Settings
    finished: float  # seconds since 1970; tells two endings of one job apart
    files: list[str]
    outcome: Outcome

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Record":
        outcome = Outcome(**data["outcome"] | {"status": Status(data["outcome"]["status"])})
        parts: dict[str, Any] = {"settings": Settings(**data["settings"]), "outcome": outcome}
        return cls(**data | parts)

    @property
    def done(self) -> bool:
        return self.outcome.status is Status.DONE

    @property
    def label(self) -> str:
        return f"{self.name} {self.settings.label()}"

    @property
    def certified(self) -> bool:
        return bool(self.result("certified"))

    def result(self, key: str) -> Any:
        return (self.outcome.summary or {}).get(key)

    def tightness(self) -> str:
        """A front's gap, else the volume error: ≤ marks a proved one, and ~ an estimate."""
        gap, proved, estimate = map(self.result, ("gap", "proved_error", "volume_error"))
        if gap is not None:
            return f"gap ~{wording.percent(gap)}"
        if proved is not None:
            return f"≤{percent_above(proved)}"
        return wording.MISSING if estimate is None else f"~{wording.percent(estimate)}"

    def figures(self) -> dict[str, float | None]:
        """Every number about the job under one flat name, None where it has none."""
        seconds, sizes = self.result("seconds") or {}, self.result("sizes") or {}
        blocks = sizes.get("psd_blocks")
        return {
            **{key: self.result(key) for key in _MEASURES},
            "seconds": sum(seconds.values()) if seconds else None,
            **{f"seconds_{phase}": seconds.get(phase) for phase in _PHASES},
            "seconds_job": self.outcome.seconds,
            **{key: sizes.get(key) for key in ("unknowns", "constraints", "largest_block")},
            "psd_blocks": None if blocks is None else len(blocks),
            "psd_size": None if blocks is None else sum(blocks),
            "peak_memory": self.result("peak_memory"),
            **{key: self.result(key) for key in ("inner_volume", "outer_volume", "proved_error")},
        }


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


def newest(records: list[Record]) -> list[Record]:
    """One record per question asked: the latest, whatever its code version and time limit."""
    latest = {
        (record.problem, record.settings.label()): record
        for record in sorted(records, key=lambda record: record.finished)
    }
    return sorted(latest.values(), key=reading_order)


def reading_order(record: Record) -> tuple[str, str, str, int]:
    return record.name, record.problem, record.settings.series(), record.settings.order or 0
