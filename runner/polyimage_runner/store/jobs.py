"""A job: one problem under one set of settings, named by its content."""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polyimage
from polyimage.strategy.settings import Settings
from polyimage_runner.store.versions import code_version
from polyimage_runner.support import wording


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Source:
    """A problem, read once for all of its jobs."""

    problem: "polyimage.Problem"
    digest: str
    example: str | None  # which shipped example it is, if any

    @classmethod
    def load(cls, path: Path, example: str | None = None) -> "Source":
        problem = polyimage.load_problem(path)
        return cls(problem, digest([problem.name, problem._to_data()]), example)


@dataclass(frozen=True)
class Job:
    source: Source
    settings: Settings

    @cached_property
    def id(self) -> str:
        """Also the name of its folder: words for people, then the digest that identifies it."""
        settings = self.settings
        words = [wording.slug(self.source.problem.name), settings.method]
        if settings.order is not None:
            words.append(f"r{settings.order}")
        return "-".join([*words, digest([self.source.digest, asdict(settings), code_version()])])

    @property
    def label(self) -> str:
        return f"{self.source.problem.name} {self.settings.label()}"

    @property
    def refines(self) -> bool:
        """Whether it fans out into cells."""
        settings = self.settings
        return settings.tolerance is not None or settings.is_open or bool(self.source.problem.goals)

    @property
    def is_one_program(self) -> bool:
        """If not, it improves step by step, and its time limit is a budget to be spent."""
        return not self.refines and self.settings.is_fixed

    @property
    def hard_limit(self) -> float | None:
        """Seconds from its start to its kill: the limit, and a grace to prove what it has."""
        limit = self.settings.time_limit
        if limit is None:
            return None
        return 1.1 * limit + (5 if self.is_one_program else 30)
