"""A proof under construction: the checker's own state, and the steps that led to it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from flint import fmpq

from polyimage.checker.exact.intervals import Interval
from polyimage.checker.exact.lifting import Lifting
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.exact.rules import Branch, Knowledge

Step = dict[str, Any]
Frame = dict[int, tuple[fmpq, fmpq]]  # variable -> (centre, radius)


@dataclass(frozen=True)
class Description:
    """The facts, by index, that programs use for a branch. Leaving a fact out is always sound."""

    facts: tuple[int, ...]
    links: tuple[int, ...]  # for each coordinate z, the equality that ties it to the rest
    stages: tuple[frozenset[int], ...] = ()  # variables that belong in one clique

    def replacing(self, old: Iterable[int], new: Iterable[int] = ()) -> Description:
        gone = set(old)
        return replace(self, facts=(*(i for i in self.facts if i not in gone), *new))


@dataclass
class Derivation:
    knowledge: Knowledge
    coordinates: list[int]
    dense: dict[str, Description]
    sparse: dict[str, Description]  # with long sums cut; empty where sparsity is not used
    variable_count: int
    # By branch and argument: the width of the range on which its functions were last described.
    described: dict[tuple[str, int], fmpq] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)

    @staticmethod
    def start(lifting: Lifting) -> Derivation:
        count, first_link = len(lifting.facts), len(lifting.facts) - len(lifting.coordinates)
        description = Description(tuple(range(first_link)), tuple(range(first_link, count)))
        knowledge = Knowledge.initial(lifting)
        return Derivation(knowledge, lifting.coordinates, {"": description}, {}, lifting.count)

    @property
    def branches(self) -> dict[str, Branch]:
        return self.knowledge.branches

    def fork(self) -> Derivation:
        """A copy that records only its own further steps."""
        dense, sparse = dict(self.dense), dict(self.sparse)
        knowledge = self.knowledge.copy()
        return Derivation(
            knowledge, self.coordinates, dense, sparse, self.variable_count, dict(self.described)
        )

    def copy(self) -> Derivation:
        return replace(self.fork(), steps=list(self.steps))

    def take(self, label: str, rule: str, **fields: Any) -> int:
        """Apply a rule. Returns the index of the fact that it adds, if it adds one."""
        index = len(self.branches[label].facts)
        step = {"rule": rule, "branch": label, **fields}
        self.knowledge.apply(step)
        self.steps.append(step)
        return index

    def define(self, label: str, value: Poly) -> tuple[int, int]:
        """A new variable, and the index of the fact `variable - value == 0`."""
        variable = self.variable_count
        self.variable_count += 1
        return variable, self.take(label, "define", variable=variable, polynomial=value.to_data())

    def combine(self, label: str, fact: int, multiples: Iterable[tuple[int, Poly]]) -> int:
        return self.take(label, "combine", fact=fact, multiples=_multiples_data(multiples))

    def take_exact(
        self,
        label: str,
        claim: Poly,
        variables: list[int],
        squares: list[dict[str, Any]],
        multiples: Iterable[tuple[int, Poly]],
    ) -> int:
        """A `squares` step with no residual, which therefore needs no bounds and no scaling."""
        return self.take(
            label,
            "squares",
            polynomial=claim.to_data(),
            margin="0",
            power=2,
            frame=[[v, "0", "1"] for v in variables],
            variables=variables,
            let=[],
            squares=squares,
            multiples=_multiples_data(multiples),
        )

    def variables(self, label: str) -> set[int]:
        """Those of the branch's dense description."""
        facts, description = self.branches[label].facts, self.dense[label]
        return {v for i in description.facts + description.links for v in facts[i].poly.variables}


def _multiples_data(multiples: Iterable[tuple[int, Poly]]) -> list[dict[str, Any]]:
    return [{"fact": index, "multiplier": poly.to_data()} for index, poly in multiples]


def is_bounded(interval: Interval) -> bool:
    return interval[0] is not None and interval[1] is not None


def is_frozen(interval: Interval) -> bool:
    """So narrow, as for sqrt(3), that programs treat it as a number and proofs absorb the rest."""
    low, high = interval
    return low is not None and high is not None and bool((high - low) * 2**100 <= abs(low))
