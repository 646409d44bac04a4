"""A problem: the set S, the map f, and optionally a region and goals."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from polyimage.problem import fields
from polyimage.problem.fields import Entry, Goal
from polyimage.problem.region import Region
from polyimage.problem.syntax.domain import domain_rules
from polyimage.problem.syntax.faults import InputError, quote, under
from polyimage.problem.syntax.limits import MAX_TOKENS
from polyimage.problem.syntax.script import Script
from polyimage.problem.syntax.tokens import count_tokens
from polyimage.problem.values import as_text

_RULES_SHOWN = 3
_NAMED = ("parameters", "let", "map")
_OPTIONAL = ("name", "region", "goals", "integers", "disturbances", "steps", "notes")


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """The image of S = {x : constraints} under `map`, or its projection onto `project`.

    With `steps` it may have both: `map` then gives the next state, and `project` picks the outputs.

    Expressions are text, as in a problem file, or SymPy objects. `map` is a dict from output
    names to expressions, or a list. `region` is, for example,
    `{"ball": {"center": [0, 0], "radius": 1}}`, and `goals` marks each output "min" or "max".
    `parameters` and `let` are dicts of definitions, and the other keys are as in a problem file.
    Bad input raises ProblemError. A problem cannot be changed once made.
    """

    name: str
    variables: tuple[str, ...]
    constraints: tuple[str, ...]
    outputs: tuple[str, ...]
    region: Region | None
    goals: tuple[Goal, ...] | None
    notes: tuple[str, ...]
    integers: tuple[str, ...]
    disturbances: tuple[str, ...]
    steps: int | None
    _map: tuple[tuple[str, str], ...]
    _parameters: tuple[tuple[str, str], ...]
    _let: tuple[tuple[str, str], ...]
    _steps: str | None  # as typed
    _notes: tuple[str, ...]  # those that were given
    _has_whole_powers: bool  # of a base that may not be positive

    def __init__(
        self,
        variables: Any,
        constraints: Any,
        map: Any = None,
        region: Any = None,
        project: Any = None,
        goals: Any = None,
        name: str | None = None,
        *,
        parameters: Any = None,
        let: Any = None,
        integers: Any = None,
        steps: Any = None,
        disturbances: Any = None,
        notes: Any = None,
    ) -> None:
        with under("name"):
            name = "problem" if name is None else fields.read_label(name)
        with under("variables"):
            variables = fields.read_names(variables)
        known = frozenset(variables)
        with under("constraints"):
            relations = fields.read_constraints(constraints)
        formulas, outputs = _read_outputs(map, project, known, steps is not None)
        with under("region"):
            if region is not None:
                data = region.to_data() if isinstance(region, Region) else region
                region = Region.from_data(data, len(outputs))
        with under("goals"):
            goals = None if goals is None else fields.read_goals(goals, outputs)
        named = {}
        for key, value in (("parameters", parameters), ("let", let)):
            with under(key):
                named[key] = fields.read_definitions(value, key)
        with under("integers"):
            integers = fields.read_subset(integers, known)
        with under("disturbances"):
            disturbances = fields.read_subset(disturbances, known)
            if disturbances and steps is None:
                raise InputError(
                    "disturbances are chosen afresh at each step, so they need 'steps'"
                )
            if projected := [
                name for name in disturbances if name in outputs and project is not None
            ]:
                raise InputError(f"{quote(projected[0])} is a disturbance, so it is no output")
        with under("steps"):
            steps = None if steps is None else as_text(steps, "a whole number").strip() or "0"
        with under("notes"):
            notes = fields.read_notes(notes)
        constraints = tuple(entry.text for entry in relations)
        vars(self).update(
            name=name,
            variables=variables,
            constraints=constraints,
            outputs=outputs,
            region=region,
            goals=goals,
            integers=integers,
            disturbances=disturbances,
            _map=tuple((key, entry.text) for key, entry in formulas.items()),
            _parameters=tuple((key, entry.text) for key, entry in named["parameters"].items()),
            _let=tuple((key, entry.text) for key, entry in named["let"].items()),
            _steps=steps,
            _notes=notes,
            _has_whole_powers=True,  # until the text is read
        )
        script = _parsed(
            self._to_data(), {**named, "constraints": dict(enumerate(relations)), "map": formulas}
        )
        vars(self).update(
            steps=script.steps if script.has_steps else None,
            notes=notes + _strictness_notes(script, constraints) + _domain_notes(script),
            _has_whole_powers=script.has_whole_powers,
        )

    @classmethod
    def from_function(
        cls,
        f: Callable[..., Any],
        bounds: Any,
        constraints: Callable[..., Any] | None = None,
        **keys: Any,
    ) -> "Problem":
        """Trace NumPy code. `bounds` gives each variable's name and its (low, high).

        `f` and `constraints` take an array of the variables. `f` returns a sequence, or a dict by
        output name, and `constraints` returns comparisons. `keys` go to `Problem`. If they have
        `parameters`, those follow the variables in the array. The traced text is compared with
        the functions on floats, and a difference raises ProblemError.
        """
        from polyimage.problem.tracing.recording import traced_problem

        return traced_problem(cls, f, bounds, constraints, keys)

    @classmethod
    def from_pyomo(cls, model: Any, outputs: Any = None, **keys: Any) -> "Problem":
        """Read a Pyomo model. `outputs` is a dict of its expressions; by default, its objectives.

        `keys` may give the problem's `name`, `region` and `goals`.
        """
        from polyimage.problem.importing.pyomo_model import from_pyomo

        return from_pyomo(cls, model, outputs, keys)

    @classmethod
    def from_casadi(
        cls, function: Any, bounds: Any, constraints: Any = None, **keys: Any
    ) -> "Problem":
        """Read a CasADi function. The other arguments are as for `from_function`.

        `constraints` is a CasADi function of the same inputs, whose outputs are comparisons.
        """
        from polyimage.problem.importing.casadi_function import from_casadi

        return from_casadi(cls, function, bounds, constraints, keys)

    @classmethod
    def from_urdf(
        cls, path: str | os.PathLike[str], tip: str | None = None, **keys: Any
    ) -> "Problem":
        """The workspace of one link of a robot: its origin's x, y and z in the root link's frame.

        With no `tip`, the robot must have only one leaf. `keys` are as for `from_pyomo`.
        """
        from polyimage.problem.importing.urdf_arm import from_urdf

        return from_urdf(cls, path, tip, keys)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a problem file, whole or not at all."""
        from polyimage.problem.file_writer import write_problem

        write_problem(self._arguments(), path)

    @property
    def parameters(self) -> Mapping[str, str]:
        return MappingProxyType(dict(self._parameters))

    @property
    def let(self) -> Mapping[str, str]:
        return MappingProxyType(dict(self._let))

    @property
    def map(self) -> Mapping[str, str]:
        """Each expression of the map, by name. With `project`, only some are outputs."""
        return MappingProxyType(dict(self._map))

    def __repr__(self) -> str:
        return (
            f"Problem({', '.join(f'{key}={value!r}' for key, value in self._arguments().items())})"
        )

    def _arguments(self) -> dict[str, Any]:
        data = {key: value for key, value in self._to_data().items() if value is not None}
        data.pop("whole_powers", None)
        if "system" in data:
            data |= {"map": data.pop("system"), "project": list(self.outputs)}
        return {key: dict(value) if key in _NAMED else value for key, value in data.items()}

    def _to_data(self) -> dict[str, Any]:
        """The keys of later versions are left out unless they are used."""
        formulas, is_projected = list(map(list, self._map)), self.outputs != tuple(self.map)
        newer = {
            "system": is_projected and formulas,
            "parameters": list(map(list, self._parameters)),
            "let": list(map(list, self._let)),
            "integers": list(self.integers),
            "disturbances": list(self.disturbances),
            "steps": self._steps,
            "notes": list(self._notes),
            "whole_powers": self._has_whole_powers,
        }
        return {
            "name": self.name,
            "variables": list(self.variables),
            "constraints": list(self.constraints),
            "map": [[name, name] for name in self.outputs] if is_projected else formulas,
            "region": None if self.region is None else self.region.to_data(),
            "goals": None if self.goals is None else list(self.goals),
            **{key: value for key, value in newer.items() if value},
        }

    @classmethod
    def _from_data(cls, data: Mapping[str, Any]) -> "Problem":
        try:
            named = {key: [{name: text} for name, text in data.get(key, [])] for key in _NAMED}
            keys: dict[str, Any] = {key: data[key] for key in ("variables", "constraints")} | named
            if "system" in data:
                keys["map"] = [{name: text} for name, text in data["system"]]
                keys["project"] = [name for name, _ in data["map"]]
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError("a stored problem needs its variables, constraints and map") from None
        return cls(**keys, **{key: data.get(key) for key in _OPTIONAL})


def _read_outputs(
    formulas: object, projection: object, variables: Set[str], has_steps: bool
) -> tuple[dict[str, Entry], tuple[str, ...]]:
    """The map, and the names of the outputs."""
    if formulas is None and projection is None:
        raise InputError("a problem needs 'map', or 'project' with the variables to keep")
    with under("project"):
        if formulas is not None and projection is not None and not has_steps:
            raise InputError("give either 'map' or 'project', not both, unless there are 'steps'")
        kept = {} if projection is None else fields.read_projection(projection, variables)
    with under("map"):
        entries = kept if formulas is None else fields.read_map(formulas, variables)
    return entries, tuple(kept or entries)


def _parsed(data: Mapping[str, Any], entries: Mapping[str, Mapping[Any, Entry]]) -> Script:
    tokens = 0
    for entry in (entry for group in entries.values() for entry in group.values()):
        tokens += count_tokens(entry.text)  # counted first, as counting is much faster than parsing
        if tokens > MAX_TOKENS:
            with under(*entry.path):
                raise InputError(
                    f"the problem has more than {MAX_TOKENS:,} numbers, names and operators, "
                    "which is the limit"
                )

    @contextmanager
    def place(key: str, label: str | int | None = None) -> Iterator[None]:
        entry = Entry("", (key,)) if key not in entries else entries[key][label]
        try:
            with under(*entry.path):
                yield
        except InputError as error:
            error.offset = None if error.offset is None else error.offset + entry.offset
            raise

    return Script(data, place)


def _domain_notes(script: Script) -> tuple[str, ...]:
    if not (rules := domain_rules(script)):
        return ()
    shown = "; ".join(map(str, rules[:_RULES_SHOWN]))
    others = f"; and {len(rules) - _RULES_SHOWN} more" if len(rules) > _RULES_SHOWN else ""
    return (f"S leaves out any point where an expression is not defined: {shown}{others}.",)


def _strictness_notes(script: Script, constraints: Sequence[str]) -> tuple[str, ...]:
    strict = sorted({index for index, relation, _ in script.constraints if relation.is_strict})
    if not strict:
        return ()
    others = f" and {len(strict) - 1} more" if len(strict) > 1 else ""
    return (
        f"< and > are read as <= and >= in {quote(constraints[strict[0]])}{others}. That can add "
        "whole regions to S, not only its boundary. The inner set keeps them strict.",
    )
