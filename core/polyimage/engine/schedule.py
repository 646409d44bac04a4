"""Which prover takes the next step: the one with the highest score.

    score = recent gain / recent work  +  promise / (its work so far + the step's price)

A gain is a fall in the logarithm of the error, and "recent" is the later half of that prover's
own work. The first term rewards what pays now. The second gives every prover a least share: the
leader's rate falls as its work grows, so the turn of an untried or luckless prover comes in the
end. Both terms are in work and not in seconds, so the order is the same on every run.

When a step moves the proof to a new region B, every prover's record starts again: one that failed
on loose bounds may do well on tight ones.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from polyimage.engine.roles import P, Prover, Question, Step

STALLED_GAIN = 0.2  # a run that gained less in the last three quarters of its work has stalled


class Turn(NamedTuple):
    work: float
    gain: float


@dataclass
class Record:
    """Some steps, oldest first."""

    turns: list[Turn] = field(default_factory=list)

    @property
    def work(self) -> float:
        return sum(turn.work for turn in self.turns)

    def latest(self, share: float) -> Turn:
        """The sum of the fewest last steps that make up this share of the work."""
        wanted, work, gain = share * self.work, 0.0, 0.0
        for turn in reversed(self.turns):
            if work >= wanted:
                break
            work, gain = work + turn.work, gain + turn.gain
        return Turn(work, gain)


class Choice(NamedTuple):
    prover: Prover
    step: Step[Any]


class Schedule:
    def __init__(self, provers: Sequence[Prover]) -> None:
        self._records = {prover: Record() for prover in provers}
        self._all = Record()
        self._work_by_name: dict[str, float] = defaultdict(float)
        self._offers: list[Choice] = []  # at the last pick

    def pick(self, proof: P, question: Question[P]) -> Choice | None:
        """None if no prover has a step to offer. A tie goes to the first."""
        self._offers = [
            Choice(prover, step)
            for prover in self._records
            if (step := prover.propose(proof, question)) is not None
        ]
        return max(self._offers, key=self.score, default=None)

    def score(self, choice: Choice) -> float:
        record = self._records[choice.prover]
        recent = record.latest(1 / 2)
        rate = recent.gain / recent.work if recent.work else 0.0
        return rate + choice.prover.promise * choice.step.hope / (record.work + choice.step.price)

    def record(self, prover: Prover, work: float, gain: float) -> None:
        for record in (self._records[prover], self._all):
            record.turns.append(Turn(work, gain))
        self._work_by_name[prover.name] += work

    def start_again(self) -> None:
        self._records = {prover: Record() for prover in self._records}

    @property
    def has_stalled(self) -> bool:
        """Never while a prover waits for its first turn with a step that the run can afford."""
        is_waiting = any(
            prover.name not in self._work_by_name and step.price <= step.hope * self._all.work
            for prover, step in self._offers
        )
        return not is_waiting and self._all.latest(3 / 4).gain < STALLED_GAIN

    def shares(self) -> dict[str, float]:
        """Of the work, by the provers' names."""
        return {name: work / self._all.work for name, work in self._work_by_name.items() if work}
