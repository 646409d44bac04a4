"""Check each part of a problem and bring it to its one stored form."""

import re
import unicodedata
from collections.abc import Mapping, Sequence, Set
from typing import Literal, NamedTuple

from polyimage.problem.syntax.faults import (
    InputError,
    KeyPath,
    quote,
    refuse_unknown_keys,
    suggestion,
    under,
)
from polyimage.problem.syntax.limits import (
    MAX_CONSTRAINTS,
    MAX_NAME_LENGTH,
    MAX_OUTPUTS,
    MAX_VARIABLES,
)
from polyimage.problem.syntax.tokens import is_name
from polyimage.problem.values import as_list, as_text, describe, is_sympy

Goal = Literal["min", "max"]
_GOALS: dict[str, Goal] = {
    **dict.fromkeys(("min", "minimize", "minimise"), "min"),
    **dict.fromkeys(("max", "maximize", "maximise"), "max"),
}
_DEFINITION = re.compile(r"\s*([^\s=<>!]+)\s*=(?!=)\s*")  # `y1 = ` before an expression


class Entry(NamedTuple):
    """An expression, and where the user put it."""

    text: str
    path: KeyPath
    offset: int = 0  # of the text within the value at that path


def read_label(value: object) -> str:
    """The name of a problem or an output: any one line of text."""
    label = (str(value) if getattr(value, "is_Symbol", False) else as_text(value, "a name")).strip()
    if not label or len(label) > MAX_NAME_LENGTH:
        raise InputError(f"a name needs 1 to {MAX_NAME_LENGTH} characters")
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in label):
        raise InputError("a name must be one line of printable text")
    return label


def read_notes(value: object) -> tuple[str, ...]:
    notes = [] if value is None else as_list(value, "notes")
    return tuple(" ".join(as_text(note, "a sentence").split()) for note in notes)


def read_names(value: object) -> tuple[str, ...]:
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    entries = as_list(value, "names")
    _check_count(len(entries), 1, MAX_VARIABLES, "variable")
    names: dict[str, None] = {}
    for index, entry in enumerate(entries):
        with under(index):
            name = read_label(as_text(entry, "a name"))
            if not is_name(name):
                raise InputError(
                    f"{quote(name)} cannot name a variable: use letters, digits and _, "
                    "start with a letter, and put commas between names"
                )
            if name in names:
                raise InputError(f"the variable {quote(name)} is listed twice")
        names[name] = None
    return tuple(names)


def read_constraints(value: object) -> list[Entry]:
    entries = [] if value is None else as_list(value, "constraints")
    _check_count(len(entries), 0, MAX_CONSTRAINTS, "constraint")
    constraints = []
    for index, entry in enumerate(entries):
        with under(index):
            for part in _conjuncts(entry):
                constraints.append(Entry(as_text(part, "a constraint"), ("constraints", index)))
    return constraints


def _conjuncts(constraint: object) -> Sequence[object]:
    if isinstance(constraint, str):
        return [constraint]
    if type(constraint).__name__ in ("bool", "BooleanTrue", "BooleanFalse"):
        raise InputError(
            f"this constraint is already {constraint}. With SymPy, write an equality as Eq(a, b), "
            "and use symbols without assumptions such as positive=True"
        )
    if is_sympy(constraint) and type(constraint).__name__ == "And":
        return list(constraint.args)  # type: ignore[attr-defined]
    return [constraint]


def read_map(value: object, variables: Set[str]) -> dict[str, Entry]:
    given = value if isinstance(value, Mapping) else as_list(value, "expressions")
    _check_count(len(given), 1, MAX_OUTPUTS, "output")
    items: list[tuple[KeyPath, object, object]] = []
    if isinstance(given, Mapping):
        items = [((str(name),), name, entry) for name, entry in given.items()]
    else:
        for index, entry in enumerate(given):
            if isinstance(entry, Mapping):
                items += [((index, str(name)), name, inner) for name, inner in entry.items()]
            else:
                items.append(((index,), None, entry))
    prefix = "f" if any(f"y{number + 1}" in variables for number in range(len(items))) else "y"
    outputs: dict[str, Entry] = {}
    for number, (path, name, entry) in enumerate(items, start=1):
        with under(*path):
            text, offset = as_text(entry, "an expression"), 0
            if name is None and (definition := _DEFINITION.match(text)):
                name, offset = definition[1], definition.end()
            label = f"{prefix}{number}" if name is None else read_label(name)
            if label in outputs:
                raise InputError(f"the output {quote(label)} is defined twice")
        outputs[label] = Entry(text[offset:], ("map", *path), offset)
    return outputs


def read_projection(value: object, variables: Set[str]) -> dict[str, Entry]:
    names = read_subset(value, variables)
    _check_count(len(names), 1, MAX_OUTPUTS, "output")
    return {name: Entry(name, ("project", index)) for index, name in enumerate(names)}


def read_definitions(value: object, key: str) -> dict[str, Entry]:
    """`parameters` or `let`: a mapping, or a list of mappings or of `name = expression`."""
    items: list[tuple[KeyPath, object, object]] = []
    for index, entry in enumerate(
        []
        if value is None
        else [value]
        if isinstance(value, Mapping)
        else as_list(value, "definitions")
    ):
        at = () if isinstance(value, Mapping) else (index,)
        pairs = entry.items() if isinstance(entry, Mapping) else [(None, entry)]
        items += [(at if name is None else (*at, str(name)), name, text) for name, text in pairs]
    definitions: dict[str, Entry] = {}
    for path, name, entry in items:
        with under(*path):
            text, offset = as_text(entry, "an expression"), 0
            if name is None and (definition := _DEFINITION.match(text)):
                name, offset = definition[1], definition.end()
            if name is None or not is_name(str(name)):
                raise InputError(
                    "write a definition as 'name: expression', with a name of letters, digits and _"
                )
            if str(name) in definitions:
                raise InputError(f"the name {quote(name)} is defined twice")
        definitions[str(name)] = Entry(text[offset:], (key, *path), offset)
    return definitions


def read_subset(value: object, variables: Set[str]) -> tuple[str, ...]:
    """Some of the variables, or none."""
    names = (
        ()
        if value is None or (isinstance(value, list | tuple) and not value)
        else read_names(value)
    )
    for index, name in enumerate(names):
        if name not in variables:
            with under(index):
                raise InputError(f"unknown variable {quote(name)}; {suggestion(name, variables)}")
    return names


def read_goals(value: object, outputs: Sequence[str]) -> tuple[Goal, ...]:
    marks: dict[str | int, object]
    if isinstance(value, Mapping):
        by_name = {str(name): mark for name, mark in value.items()}
        refuse_unknown_keys(by_name, outputs, "output")
        for name in outputs:
            if name not in by_name:
                raise InputError(f"the output {quote(name)} has no goal; mark it min or max")
        marks = {name: by_name[name] for name in outputs}
    else:
        marks = dict(enumerate(as_list(value, "goals")))
        if len(marks) != len(outputs):
            raise InputError(f"expected one goal per output, so {len(outputs)}, not {len(marks)}")
    goals = []
    for key, mark in marks.items():
        with under(key):
            if not isinstance(mark, str) or mark.strip().lower() not in _GOALS:
                found = quote(mark) if isinstance(mark, str) else describe(mark)
                raise InputError(f"a goal is min or max, not {found}")
        goals.append(_GOALS[mark.strip().lower()])
    return tuple(goals)


def _check_count(count: int, least: int, most: int, what: str) -> None:
    if count < least:
        raise InputError(f"at least one {what} is needed")
    if count > most:
        raise InputError(f"there are {count:,} {what}s; the limit is {most:,}")
