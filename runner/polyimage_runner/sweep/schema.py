"""The keys of a sweep with their types and defaults, as a structured config for Hydra."""

from dataclasses import dataclass, field
from typing import Any

from polyimage_runner.store.records import DEFAULT_EXPERIMENT
from polyimage_runner.support.options import DEFAULT_STORE, read_choice

WAIT_SECONDS = 600  # for a worker; a cloud machine takes some minutes to start


@dataclass
class Solver:
    name: str
    options: dict[str, Any] = field(default_factory=dict)


@dataclass
class RayConfig:
    address: str | None = None
    wait_seconds: float = WAIT_SECONDS


@dataclass
class TrackingConfig:
    uri: str | None = None
    experiment: str = DEFAULT_EXPERIMENT


@dataclass
class SweepConfig:
    solver: Solver
    method: dict[str, Any] = field(default_factory=dict)  # a user's own may have any keys
    example: Any = None
    problem: Any = None  # a path, or several
    parameters: dict[str, Any] = field(default_factory=dict)
    experiment: Any = None  # its `grids` each map keys to values; the jobs are their union
    # Text, so that `auto` and `1%` get through to the readers in options.py.
    order: str | None = None
    tolerance: str | None = None
    time_limit: str | None = None
    work_limit: str | None = None
    sparsity: str = "auto"
    symmetry: bool = True
    question: str | None = None  # check if there is a requirement, and else image
    require: Any = None
    every_step: bool = False
    within: str | None = None
    repeats: str | None = None
    tip: str | None = None  # of each URDF file

    store: str = DEFAULT_STORE
    rerun: bool = False
    workers: str | None = None
    ray: RayConfig = field(default_factory=RayConfig)
    tracking: TrackingConfig = field(default_factory=TrackingConfig)


PARAMETERS, OPTIONS, METHOD_KEYS = "parameters.", "solver.options.", "method."
JOB_KEYS = (
    "example",
    "method",
    "order",
    "solver",
    "tolerance",
    "time_limit",
    "work_limit",
    "sparsity",
    "symmetry",
    "question",
    "require",
    "every_step",
    "within",
    "repeats",
    "tip",
)
# Paths, addresses and names, which are taken as typed.
TEXT_KEYS = ("store", "ray.address", "tracking.uri", "tracking.experiment")
SWEEP_KEYS = ("experiment", "rerun", "workers", "ray.wait_seconds", *TEXT_KEYS)
ENVIRONMENT = {
    "ray.address": "RAY_ADDRESS",
    "tracking.uri": "MLFLOW_TRACKING_URI",
    "tracking.experiment": "MLFLOW_EXPERIMENT_NAME",
}


def require_key(key: str, known: tuple[str, ...]) -> None:
    if not (key.startswith((PARAMETERS, OPTIONS, METHOD_KEYS)) and not key.endswith(".")):
        read_choice("key", key, (*known, f"{PARAMETERS}NAME", f"{OPTIONS}KEY", f"{METHOD_KEYS}KEY"))
