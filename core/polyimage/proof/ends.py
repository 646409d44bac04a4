"""The proof so far of some outputs' extremes. `checker/extremes` says what an end and a top are."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.claim import Claim, Data
from polyimage.checker.extremes.points import Point, attained_at
from polyimage.checker.rounded.evaluator import Model, plain_model
from polyimage.problem.model import Problem
from polyimage.proof.packing import pack
from polyimage.proof.space import Space
from polyimage.proof.state import Obstacle
from polyimage.support.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Setting:
    """The subject, laid out in a bounded box."""

    claim: Claim
    space: Space

    @cached_property
    def model(self) -> Model:
        return plain_model(self.claim, self.space.graph, self.space.graph.outputs)


class Evidence(NamedTuple):
    """One proof of tops."""

    setting: Setting
    tops: Array  # for each end
    to_data: Callable[[Indices], dict[str, Any]]  # the proof of these ends alone
    checking_work: float


class Attained(NamedTuple):
    """A point that is proved to lie in S."""

    setting: Setting
    patch: Array
    point: Point


class Ends:
    """Provers replace its arrays and mappings, and change none."""

    def __init__(self, problem: Problem, subject: Data) -> None:
        self.problem, self.claim = problem, Claim(subject, None)
        self.setting: Setting | None = None
        self.evidence: dict[str, Evidence] = {}  # the latest of each prover
        self.enclosure: Data | None = None  # the root cell of an SOS proof
        self.tops: Array = np.full(2 * self.claim.size, np.inf)
        self.points: dict[int, Attained] = {}  # by end
        self.attained: Array = -self.tops  # as those prove
        self.found: Array = -self.tops  # by local solves, proved or not
        self.spread: Array = np.zeros_like(self.tops)  # how far typical values fall short of those
        self.is_sampled = False  # whether any point of S has been sought
        self.candidates: tuple[Array, ...] = ()  # inputs that may beat them, not yet tried
        self.unbounded = np.zeros(len(self.tops), dtype=bool)  # ends that seem to be infinite
        self.notes = list(problem.notes)
        self.obstacle: Obstacle | None = None

    @property
    def is_empty(self) -> bool:
        return bool((self.tops == -np.inf).any())

    @property
    def basis(self) -> Setting | None:
        return self.setting

    @property
    def finishing_work(self) -> float | None:
        if self.setting is None and not self.is_empty:
            return None
        return sum(each.checking_work for each in self.evidence.values())

    def note(self, *notes: str) -> None:
        self.notes += [note for note in notes if note not in self.notes]

    def add(self, name: str, evidence: Evidence) -> None:
        """It takes the place of that prover's last, unless that is still the best for some end."""
        old = self.evidence.get(name)
        if old is not None and ((old.tops == self.tops) & (old.tops < evidence.tops)).any():
            self.evidence = self.evidence | {f"{name} {len(self.evidence)}": old}
        self.evidence = self.evidence | {name: evidence}
        self.tops = np.minimum(self.tops, evidence.tops)

    def add_points(self, points: dict[int, Attained]) -> None:
        values = {end: attained_at(own.point, end) for end, own in points.items()}
        better = [end for end, value in values.items() if value > self.attained[end]]
        self.points = self.points | {end: points[end] for end in better}
        self.attained = self.attained.copy()
        self.attained[better] = [values[end] for end in better]

    def proofs(self) -> list[dict[str, Any]]:
        """As a file stores them. Each end is proved once."""
        proofs, is_left = [], self.tops < np.inf
        for setting, tops, to_data, _ in self.evidence.values():
            if len(ends := np.flatnonzero(is_left & (tops == self.tops))):
                is_left[ends] = False
                claims = {"ends": pack(ends, "<u4"), "tops": pack(tops[ends], "<f8")}
                proofs.append(to_data(ends) | claims | setting.space.to_data())
        for setting in dict.fromkeys(own.setting for own in self.points.values()):
            patches = {end: own.patch for end, own in self.points.items() if own.setting is setting}
            data = {"ends": pack([*patches], "<u4"), "patches": pack([*patches.values()], "<f8")}
            proofs.append({"kind": "points"} | data | setting.space.to_data())
        return proofs
