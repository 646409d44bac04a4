"""A problem: the set S, the map f, and optionally a region and goals."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from polyimage.problem import fields
from polyimage.problem.expansion import count_terms
from polyimage.problem.fields import Entry, Goal
from polyimage.problem.region import Region
from polyimage.problem.syntax.faults import InputError, quote, under
from polyimage.problem.syntax.limits import MAX_TOKENS, MAX_TOTAL_TERMS
from polyimage.problem.syntax.parser import parse_constraint, parse_expression
from polyimage.problem.syntax.tokens import count_tokens


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """The image of S = {x : constraints} under `map`, or its projection onto `project`.

    Expressions are text, as in a problem file, or SymPy objects. `map` is a dict from output
    names to expressions, or a list. `region` is, for example,
    `{"ball": {"center": [0, 0], "radius": 1}}`, and `goals` marks each output "min" or "max".
    Bad input raises ProblemError. A problem cannot be changed once made.
    """

    name: str
    variables: tuple[str, ...]
    constraints: tuple[str, ...]
    outputs: tuple[str, ...]
    region: Region | None
    goals: tuple[Goal, ...] | None
    notes: tuple[str, ...]
    _formulas: tuple[str, ...]

    def __init__(
        self,
        variables: Any,
        constraints: Any,
        map: Any = None,
        region: Any = None,
        project: Any = None,
        goals: Any = None,
        name: str | None = None,
    ) -> None:
        with under("name"):
            name = "problem" if name is None else fields.read_label(name)
        with under("variables"):
            variables = fields.read_names(variables)
        known = frozenset(variables)
        with under("constraints"):
            relations = fields.read_constraints(constraints)
        outputs = _read_outputs(map, project, known)
        with under("region"):
            if region is not None:
                data = region.to_data() if isinstance(region, Region) else region
                region = Region.from_data(data, len(outputs))
        with under("goals"):
            goals = None if goals is None else fields.read_goals(goals, tuple(outputs))
        _check_expressions([*relations, *outputs.values()], known)
        constraints = tuple(entry.text for entry in relations)
        vars(self).update(
            name=name,
            variables=variables,
            constraints=constraints,
            outputs=tuple(outputs),
            region=region,
            goals=goals,
            notes=_strictness_notes(constraints),
            _formulas=tuple(entry.text for entry in outputs.values()),
        )

    @property
    def map(self) -> Mapping[str, str]:
        """Each output's expression, by name."""
        return MappingProxyType(dict(zip(self.outputs, self._formulas, strict=True)))

    def __repr__(self) -> str:
        data = self._to_data() | {"map": dict(self.map)}
        given = (f"{key}={value!r}" for key, value in data.items() if value is not None)
        return f"Problem({', '.join(given)})"

    def _to_data(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "variables": list(self.variables),
            "constraints": list(self.constraints),
            "map": [[name, text] for name, text in self.map.items()],
            "region": None if self.region is None else self.region.to_data(),
            "goals": None if self.goals is None else list(self.goals),
        }

    @classmethod
    def _from_data(cls, data: Mapping[str, Any]) -> "Problem":
        try:
            variables, constraints = data["variables"], data["constraints"]
            outputs = [{name: text} for name, text in data["map"]]
        except (KeyError, TypeError, ValueError):
            raise InputError("a stored problem needs its variables, constraints and map") from None
        optional = {key: data.get(key) for key in ("name", "region", "goals")}
        return cls(variables, constraints, outputs, **optional)


def _read_outputs(formulas: object, projection: object, variables: Set[str]) -> dict[str, Entry]:
    if projection is None:
        if formulas is None:
            raise InputError("a problem needs 'map', or 'project' with the variables to keep")
        with under("map"):
            return fields.read_map(formulas, variables)
    with under("project"):
        if formulas is not None:
            raise InputError("give either 'map' or 'project', not both")
        return fields.read_projection(projection, variables)


def _check_expressions(entries: Sequence[Entry], variables: Set[str]) -> None:
    tokens = terms = 0
    for entry in entries:  # counted first, as counting is much faster than parsing
        tokens += count_tokens(entry.text)
        if tokens > MAX_TOKENS:
            with under(*entry.path):
                raise InputError(
                    f"the problem has more than {MAX_TOKENS:,} numbers, names and operators, "
                    "which is the limit"
                )
    for entry in entries:
        with under(*entry.path):
            terms += _count_terms(entry, variables)
            if terms > MAX_TOTAL_TERMS:
                raise InputError(
                    f"multiplied out, the problem has more than {MAX_TOTAL_TERMS:,} terms, "
                    "which is the limit"
                )


def _count_terms(entry: Entry, variables: Set[str]) -> int:
    try:
        if entry.path[0] != "constraints":
            return count_terms(parse_expression(entry.text, variables))
        relations = parse_constraint(entry.text, variables)
        return sum(count_terms(relation.expression) for relation in relations)
    except InputError as error:
        if error.offset is not None:
            error.offset += entry.offset
        raise


def _strictness_notes(constraints: Sequence[str]) -> tuple[str, ...]:
    strict = [text for text in constraints if {"<", ">"} & set(_without_weak(text))]
    if not strict:
        return ()
    others = f" and {len(strict) - 1} more" if len(strict) > 1 else ""
    return (
        f"< and > are read as <= and >= in {quote(strict[0])}{others}. That can add whole regions "
        "to S, not only its boundary. The inner set keeps them strict.",
    )


def _without_weak(constraint: str) -> str:
    return constraint.replace("<=", "").replace(">=", "")
