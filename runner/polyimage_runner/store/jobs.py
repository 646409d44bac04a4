"""A job: one problem under one set of settings, named by its content."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import polyimage
from polyimage.internal import Settings
from polyimage_runner.store import naming
from polyimage_runner.store.versions import code_version
from polyimage_runner.support import wording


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
        cls, path: Path, example: str | None = None, parameters: tuple[tuple[str, str], ...] = ()
    ) -> "Source":
        problem, given = polyimage.load_problem(path), dict(parameters)
        own = family = digest([problem.name, problem._to_data()])
        if given:
            problem, own = polyimage.load_problem(path, given), digest([family, given])
        return cls(problem, own, example, path, family, problem.name, given)


@dataclass(frozen=True)
class Job:
    source: Source
    settings: Settings
    code: str = field(default_factory=code_version)

    @cached_property
    def id(self) -> str:
        """Also the name of its folder: words for people, then the digest that identifies it."""
        settings = asdict(self.settings)
        if not self.settings.solver_options:
            del settings["solver_options"]  # as in store format 1
        if self.settings.work_limit is None:
            del settings["work_limit"]  # as in the stores that were written before it existed
        words = [wording.slug(self.source.problem.name), self.settings.method]
        if self.settings.order is not None:
            words.append(f"r{self.settings.order}")
        return "-".join([*words, digest([self.source.digest, settings, self.code])])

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
        return not self.refines and self.settings.is_fixed

    @property
    def hard_limit(self) -> float | None:
        """Seconds from its start to its kill: the limit, and a grace to prove what it has."""
        limit = self.settings.time_limit
        if limit is None:
            return None
        return 1.1 * limit + (5 if self.is_one_program else 30)
