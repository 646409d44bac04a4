"""What MLflow should hold for a job, for a sweep and for a curve, as plain data."""

import json
import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

from polyimage_runner.report.colours import colour_of
from polyimage_runner.store.folder import Store
from polyimage_runner.store.job_settings import IMAGE
from polyimage_runner.store.jobs import digest
from polyimage_runner.store.records import Manifest, Record, measure_of, newest
from polyimage_runner.store.versions import user_name
from polyimage_runner.support import wording

RUNS, CURVES = "", " curves"  # what follows the user's name for an experiment
MOST_CHARTED = 24  # problems
COLOUR = "mlflow.runColor"
_CURVE_FIGURES = {  # by the problem's measure
    "volume_error": ("volume_error", "proved_error", "seconds_method", "seconds", "unknowns"),
    "gap": ("gap", "seconds_method", "seconds", "unknowns"),
}


@dataclass(frozen=True)
class Entry:
    """One run. MLflow has one active run for each `key`; `stamp` changes when its content does."""

    experiment: str
    key: str
    stamp: str
    name: str
    status: str
    started: float
    ended: float
    params: dict[str, object] = field(default_factory=dict)
    tags: dict[str, object] = field(default_factory=dict)
    metrics: list[tuple[str, float, int]] = field(default_factory=list)  # name, value, step
    files: list[Path] = field(default_factory=list)


def job_entry(store: Store, record: Record) -> Entry:
    outcome = record.outcome
    figures = record.figures() | {
        "certified": float(record.certified),
        "work": record.result("work"),
    }
    tags = {
        "kind": "job",
        **_marks(record),
        "sweep": record.sweep,
        "status": str(outcome.status),
        "certified": record.certified,
        "reason": outcome.reason,
        "tolerance_met": record.result("tolerance_met"),
        "verdict": record.result("verdict"),
        "counterexample": (example := record.result("counterexample")) and json.dumps(example),
        "provers": record.result("provers") and json.dumps(record.result("provers")),
        "threads": outcome.threads,
        "attempts": outcome.attempts,
        "notes": "\n".join(record.result("notes") or []) or None,
        "cliques": record.result("cliques") and json.dumps(record.result("cliques")),
        **{f"chosen.{key}": record.result(key) for key in ("method", "order", "prover")},
        "version.polyimage": record.code,
        **{f"version.{name}": version for name, version in outcome.versions.items()},
        **{f"machine.{name}": value for name, value in outcome.machine.items()},
    }
    return Entry(
        experiment=RUNS,
        key=record.job,
        stamp=repr(record.finished),
        name=record.label,
        status="FINISHED" if record.done else "FAILED",
        started=record.finished - outcome.seconds,
        ended=record.finished,
        params={_name(key): value for key, value in record.choices().items()},
        tags={key: value for key, value in tags.items() if value not in (None, [])},
        metrics=_finite(figures, step=0),
        files=[store.folder(record.job) / name for name in record.files],
    )


def open_sweep_entry(manifest: Manifest) -> Entry:
    """The parent of a sweep's jobs, while it runs."""
    return Entry(
        experiment=RUNS,
        key=manifest.sweep,
        stamp="",
        name=manifest.name,
        status="RUNNING",
        started=manifest.started,
        ended=manifest.started,
        params={"jobs": len(manifest.jobs)},
        tags={
            "kind": "sweep",
            "sweep": manifest.sweep,
            "mlflow.user": manifest.user or user_name(),
        },
    )


def closed_sweep_entry(store: Store, manifest: Manifest, records: dict[str, Record]) -> Entry:
    own = [records[job] for job in manifest.jobs if job in records]
    counts = Counter(str(record.outcome.status) for record in own)
    if len(own) < len(manifest.jobs):
        status = "KILLED"
    else:
        status = "FINISHED" if all(record.done for record in own) else "FAILED"
    opened = open_sweep_entry(manifest)
    return replace(
        opened,
        stamp=digest([manifest.reported, [record.finished for record in own]]),
        status=status,
        ended=max([manifest.started, *(record.finished for record in own)]),
        tags=opened.tags | {"status": ", ".join(f"{n} {kind}" for kind, n in counts.items())},
        files=[path for path in (store.report, store.summary) if path.exists()],
    )


def curve_entries(records: list[Record]) -> list[Entry]:
    """A run for each method. Its step is the order, or else one over the tolerance.

    The metrics carry the problem's name, so MLflow draws a chart for each problem and figure. It
    lists every run in every legend, which is why the problems share their runs.
    """
    problems = defaultdict(list)
    for record in newest(records):
        settings = record.settings
        if record.done and settings.question == IMAGE and (settings.order or settings.tolerance):
            problems[record.problem].append(record)
    methods: dict[str, list[tuple[Record, str]]] = defaultdict(list)
    for points in [points for points in problems.values() if len(points) > 1][:MOST_CHARTED]:
        for point in points:
            methods[point.curve()].append((point, measure_of(points)))
    return [_curve_entry(name, points) for name, points in methods.items()]


def _curve_entry(name: str, points: list[tuple[Record, str]]) -> Entry:
    """Each point comes with its problem's measure."""
    metrics, times = [], [point.finished for point, _ in points]
    for point, measure in points:
        prefix, figures = wording.slug(point.heading), point.figures()
        prefix += "" if prefix == point.heading else f"-{point.problem[:4]}"  # slugs may clash
        prefix += "" if point.settings.order else " by tolerance"
        shown = {f"{prefix}/{figure}": figures[figure] for figure in _CURVE_FIGURES[measure]}
        step = point.settings.order or round(1 / (point.settings.tolerance or 1))
        metrics += _finite(shown, step=step)
    return Entry(
        experiment=CURVES,
        key=digest(["curves", name]),
        stamp=digest([metrics, times]),
        name=name,
        status="FINISHED",
        started=min(times),
        ended=max(times),
        params={"method": name},
        tags={"kind": "curve", "scope": "method", **_marks(points[0][0])},
        metrics=metrics,
    )


def _marks(record: Record) -> dict[str, object]:
    return {COLOUR: colour_of(record.settings.method), "mlflow.user": record.user or user_name()}


def _name(key: str) -> str:
    """One character that MLflow does not take, as in x[1], would fail a whole batch."""
    return re.sub(r"[^\w./ -]", "_", key)[:250]


def _finite(figures: dict[str, float | None], step: int) -> list[tuple[str, float, int]]:
    """MLflow refuses None, and would store an infinity as 1.8e308."""
    return [
        (_name(name), float(value), step)
        for name, value in figures.items()
        if value is not None and math.isfinite(value)
    ]
