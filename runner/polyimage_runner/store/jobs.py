"""A job: one problem under one set of settings, named by its content."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import polyimage
from polyimage.internal import method_names
from polyimage_runner.store import naming
from polyimage_runner.store.job_settings import IMAGE, JobSettings
from polyimage_runner.store.versions import code_version
from polyimage_runner.support import wording
from polyimage_runner.support.own_code import OwnCode


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Source:
    """A problem, read once for all of its jobs. `Record` explains the fields."""

    problem: "polyimage.Problem"
    digest: str
    example: str | None  # which shipped example it is, if any
    path: Path
    family: str
    title: str
    parameters: dict[str, str] = field(hash=False)

    @classmethod
    def load(
        cls,
        path: Path,
        example: str | None = None,
        parameters: tuple[tuple[str, str], ...] = (),
        tip: str | None = None,
    ) -> "Source":
        problem, given = polyimage.load_problem(path, tip=tip), dict(parameters)
        own = family = digest([problem.name, problem._to_data()])
        if given:
            problem, own = polyimage.load_problem(path, given, tip=tip), digest([family, given])
        return cls(problem, own, example, path, family, problem.name, given)


@dataclass(frozen=True)
class Job:
    source: Source
    settings: JobSettings
    code: str = field(default_factory=code_version)
    own_code: OwnCode | None = None  # of a user's own method

    @cached_property
    def id(self) -> str:
        """Also the name of its folder: words for people, then the digest that identifies it."""
        settings = self.settings
        asked = settings.method if settings.question == IMAGE else settings.question
        words = [wording.slug(self.source.problem.name), wording.slug(asked)]
        if settings.order is not None:
            words.append(f"r{settings.order}")
        return "-".join([*words, digest([self.source.digest, settings.identity(), self.code])])

    @property
    def label(self) -> str:
        heading = wording.heading(self.source.title, self.source.parameters)
        return f"{heading} {naming.label(self.settings)}"

    @property
    def refines(self) -> bool:
        """Whether it fans out into cells."""
        settings = self.settings
        return settings.tolerance is not None or settings.is_open or bool(self.source.problem.goals)

    @property
    def is_one_program(self) -> bool:
        """If not, it improves step by step, and its time limit is a budget to be spent."""
        settings = self.settings
        return not self.refines and settings.is_fixed and settings.method in method_names()

    @property
    def hard_limit(self) -> float | None:
        """Seconds from its start to its kill: the limit, and a grace to prove what it has."""
        limit = self.settings.time_limit
        if limit is None:
            return None
        return self.settings.repeats * (1.1 * limit + (5 if self.is_one_program else 30))
