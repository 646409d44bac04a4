"""The keys of a sweep with their types and defaults, as a structured config for Hydra."""

from dataclasses import dataclass, field
from typing import Any

from polyimage_runner.support.options import DEFAULT_STORE


@dataclass
class Choice:
    name: str


@dataclass
class Experiment:
    # Each grid maps keys to values, written as on the command line. The jobs are their union.
    grids: list[dict[str, str]]


@dataclass
class RayConfig:
    address: str | None = None


@dataclass
class TrackingConfig:
    uri: str | None = None


@dataclass
class SweepConfig:
    method: Choice
    solver: Choice
    example: Any = None
    problem: str | None = None  # set by --problem
    experiment: Experiment | None = None
    # Text, so that `auto` and `1%` get through to the readers in options.py.
    order: str | None = None
    tolerance: str | None = None
    time_limit: str | None = None
    sparsity: str = "auto"
    symmetry: bool = True

    store: str = DEFAULT_STORE
    rerun: bool = False
    workers: str | None = None
    ray: RayConfig = field(default_factory=RayConfig)
    tracking: TrackingConfig = field(default_factory=TrackingConfig)


JOB_KEYS = (
    "example",
    "method",
    "order",
    "solver",
    "tolerance",
    "time_limit",
    "sparsity",
    "symmetry",
)
SWEEP_KEYS = ("experiment", "store", "rerun", "workers", "ray.address", "tracking.uri")
