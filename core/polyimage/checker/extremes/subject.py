"""The problem whose outputs' ends answer what was asked. It has no region and no goals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from polyimage.checker.claim import Claim, Data
from polyimage.checker.rounded.evaluator import Model, plain_model, read_graph
from polyimage.checker.rounded.graph import Graph
from polyimage.problem.syntax.faults import InputError, under
from polyimage.problem.syntax.parser import parse_constraint
from polyimage.problem.syntax.tokens import COMPARISONS, tokenize


class Margin(NamedTuple):
    """One comparison in a requirement holds where this is >= 0, or > 0 if it is strict."""

    requirement: int
    text: str
    is_strict: bool


def margins_of(problem: Data, requirements: Sequence[str]) -> list[Margin]:
    named = (problem.get(key, []) for key in ("parameters", "let"))
    names = [*problem["variables"], *(name for pairs in named for name, _ in pairs)]
    names += [name for name, _ in problem.get("system", problem["map"])]
    margins = []
    for number, text in enumerate(requirements):
        with under(f"requirement {number + 1}"):
            # Only its syntax matters here, so a power that varies needs no positive base.
            parse_constraint(text, names, lambda base, exponent: exponent)
            margins += [Margin(number, *each) for each in _differences(text)]
    return margins


def _differences(text: str) -> list[tuple[str, bool]]:
    """The text is a valid chain of comparisons."""
    signs, depth = [], 0
    for token in tokenize(text):
        depth += (token.kind == "(") - (token.kind == ")")
        if token.kind in COMPARISONS and not depth:
            if token.kind == "==":
                raise InputError("a requirement takes <= or >=, and not ==", text, token.start)
            signs.append(token)
    starts, stops = [0, *(sign.end for sign in signs)], [*(sign.start for sign in signs), len(text)]
    sides = [text[start:stop] for start, stop in zip(starts, stops, strict=True)]
    found = []
    for sign, left, right in zip(signs, sides, sides[1:], strict=False):
        larger, smaller = (right, left) if sign.kind in ("<=", "<") else (left, right)
        found.append((f"({larger}) - ({smaller})", sign.kind in ("<", ">")))
    return found


def everywhere(problem: Data) -> dict[str, Any]:
    return {**problem, "region": None, "goals": None}


def subject_of(problem: Data, requirements: Sequence[str] | None, every_step: bool) -> Data:
    subject, system = everywhere(problem), problem.get("system", problem["map"])
    if requirements is not None:
        margins = enumerate(margins_of(problem, requirements))
        subject |= {"system": system, "map": [[str(i), margin.text] for i, margin in margins]}
    elif every_step and "system" not in problem:
        subject |= {"system": system, "map": [[name, name] for name, _ in system]}
    return subject | ({"every_step": True} if every_step else {})


class Layouts:
    """Each proof has its own `frame` and `solved`, but they are mostly the same."""

    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        self._read: dict[str, tuple[Graph, Model]] = {}

    def of(self, proof: Data) -> tuple[Graph, Model]:
        if (key := repr((proof["frame"], proof["solved"]))) not in self._read:
            graph = read_graph(self.claim, proof)
            self._read[key] = graph, plain_model(self.claim, graph, graph.outputs)
        return self._read[key]
