"""The rules of inference.

Invariant: at each point of S under discussion, all the facts and bounds of some branch hold.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from polyimage.checker.budget import afford
from polyimage.checker.exact.curves import is_positive_along
from polyimage.checker.exact.identity import Identity
from polyimage.checker.exact.intervals import (
    Box,
    Interval,
    is_negative_beyond,
    recentred,
    upper_bound,
)
from polyimage.checker.exact.lifting import Fact, Lifting
from polyimage.checker.exact.polynomial import Poly, natural
from polyimage.checker.numerals import rational
from polyimage.errors import ProofError, require

SIDES = {"lower": -1, "upper": 1}


@dataclass
class Branch:
    facts: list[Fact]
    box: dict[int, Interval]  # has every variable

    def copy(self) -> Branch:
        return Branch(list(self.facts), dict(self.box))

    def fact(self, index: Any) -> Fact:
        return self.facts[natural(index)]


@dataclass
class Knowledge:
    branches: dict[str, Branch]
    functions: Mapping[int, tuple[str, int]]  # variable -> its function and argument

    @staticmethod
    def initial(lifting: Lifting) -> Knowledge:
        box: dict[int, Interval] = dict.fromkeys(range(lifting.count), (None, None))
        return Knowledge({"": Branch(list(lifting.facts), box)}, lifting.functions)

    def copy(self) -> Knowledge:
        return Knowledge(
            {label: each.copy() for label, each in self.branches.items()}, self.functions
        )

    def assume_bound(self, variable: int, side: int, value: fmpq) -> None:
        for label in list(self.branches):
            self._restrict(label, variable, side, value)

    def assume_window(self, frame: Mapping[int, tuple[fmpq, fmpq]], is_round: bool) -> None:
        for variable, (centre, radius) in frame.items():
            self.assume_bound(variable, -1, centre - radius)
            self.assume_bound(variable, 1, centre + radius)
        if is_round:
            squares = (((Poly.variable(v) - c) * (1 / r)) ** 2 for v, (c, r) in frame.items())
            inside = Fact(Poly.of(1) - Poly.sum(squares), False)
            for branch in self.branches.values():
                branch.facts.append(inside)

    def apply(self, step: Mapping[str, Any]) -> Identity | None:
        """Take one step. It is valid only if the identity returned, if any, passes its check."""
        afford()
        label = step["branch"]
        branch = self.branches[label]
        match step["rule"]:
            case "bound":
                variable, side = natural(step["variable"]), SIDES[step["side"]]
                value = rational(step["value"])
                poly, box = _signed_fact(branch, step)
                require(variable not in dict(step["origin"]), "the bounded variable is recentred")
                require(variable in box, "a bound's fact does not hold its variable")
                require(is_negative_beyond(poly, box, variable, side, value), "a bound fails")
                self._restrict(label, variable, side, value)
            case "empty":
                largest = upper_bound(*_signed_fact(branch, step))
                require(largest is not None and largest < 0, "a branch is not shown empty")
                del self.branches[label]
            case "define":
                variable, value = natural(step["variable"]), Poly.from_data(step["polynomial"])
                require(variable not in branch.box, "a defined variable is not new")
                require(value.variables <= branch.box.keys(), "a definition has unknown variables")
                branch.box[variable] = (None, None)
                branch.facts.append(Fact(Poly.variable(variable) - value, True))
            case "combine":
                parts = [branch.fact(step["fact"]).poly]
                for term in step["multiples"]:
                    equality = branch.fact(term["fact"])
                    require(equality.is_equality, "an inequality is used as an equality")
                    parts.append(equality.poly * Poly.from_data(term["multiplier"]))
                total = Poly.sum(parts)
                require(total.variables <= branch.box.keys(), "a multiplier has unknown variables")
                branch.facts.append(Fact(total, branch.fact(step["fact"]).is_equality))
            case "equal":
                first, second = (branch.fact(index).poly for index in step["facts"])
                ratio = rational(step["ratio"])
                require(ratio > 0 and not first + second * ratio, "two facts are not opposite")
                branch.facts.append(Fact(first, True))
            case "cases":
                first, second = (branch.fact(index).poly for index in step["facts"])
                require(Fact(first * second, True) in branch.facts, "a product is not known zero")
                del self.branches[label]
                for digit, factor in (("0", first), ("1", second)):
                    self.branches[label + digit] = branch.copy()
                    self.branches[label + digit].facts.append(Fact(factor, True))
            case "curve":
                poly, argument = Poly.from_data(step["polynomial"]), natural(step["variable"])
                functions = {v: self.functions[v] for v in poly.variables - {argument}}
                require(all(at == argument for _, at in functions.values()), "not on one curve")
                low, high = branch.box[argument]
                require(low is not None and high is not None, "a function's argument has no bounds")
                own = {v: function for v, (function, _) in functions.items()}
                require(is_positive_along(poly, argument, own, low, high), "a curve is not above 0")
                branch.facts.append(Fact(poly, False))
            case "squares":
                identity = Identity(step, branch.facts, branch.box)
                branch.facts.append(Fact(identity.conclusion(), False))
                return identity
            case rule:
                raise ProofError(f"unknown rule {rule!r:.40}")
        return None

    def _restrict(self, label: str, variable: int, side: int, value: fmpq) -> None:
        box = self.branches[label].box
        low, high = box[variable]
        if side > 0:
            high = value if high is None else min(high, value)
        else:
            low = value if low is None else max(low, value)
        box[variable] = (low, high)
        if low is not None and high is not None and low > high:
            del self.branches[label]


def _signed_fact(branch: Branch, step: Mapping[str, Any]) -> tuple[Poly, Box]:
    fact = branch.fact(step["fact"])
    require(fact.is_equality or not step["negated"], "an inequality is negated")
    origin = {natural(variable): rational(at) for variable, at in step["origin"]}
    return recentred(-fact.poly if step["negated"] else fact.poly, branch.box, origin)
