"""Load a problem file, and point each fault at its line and column."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from polyimage.errors import ProblemError
from polyimage.problem.file.decoding import read_text
from polyimage.problem.file.layout import check_layout
from polyimage.problem.file.yaml_tree import Document
from polyimage.problem.file_writer import ORDER, VERSION
from polyimage.problem.importing import is_robot
from polyimage.problem.model import Problem
from polyimage.problem.syntax.faults import InputError, quote, refuse_unknown_keys, under
from polyimage.problem.syntax.limits import MAX_NAME_LENGTH

_KEYS = ("version", *ORDER)
_NULLS = ("", "~", "null")


def load_problem(
    path: str | os.PathLike[str],
    parameters: Mapping[str, Any] | None = None,
    *,
    tip: str | None = None,
) -> Problem:
    """Read a YAML or JSON problem file, or a URDF file. Bad input raises ProblemError.

    `parameters` replaces the values of some of the file's parameters, or its `steps`.
    `tip` is the link of a robot whose workspace is wanted.
    """
    file = Path(path)
    if is_robot(file):
        problem = Problem.from_urdf(file, tip)
        return _with_parameters(problem, parameters, file) if parameters else problem
    if tip is not None:
        raise ProblemError(f"{file} is no URDF file, so it has no tip")
    document = Document(read_text(file), str(file))
    try:
        arguments = _arguments(document)
        check_layout(document)
        problem = Problem(**{"name": _default_name(file), "constraints": (), **arguments})
    except InputError as error:
        raise document.error(_locate(error, document), error.cause) from None
    return _with_parameters(problem, parameters, file) if parameters else problem


def _with_parameters(problem: Problem, given: Mapping[str, Any], file: Path) -> Problem:
    arguments, values = problem._arguments(), dict(problem.parameters)
    try:
        known = [*values, *["steps"] * (problem.steps is not None)]
        if not known:
            raise InputError(f"it has no parameters, so {quote(next(iter(given)))} cannot be set")
        refuse_unknown_keys(given, known, "parameter")
        for name, value in given.items():
            (values if name in values else arguments)[name] = value
        arguments["parameters"] = values
        return Problem(**arguments)
    except InputError as error:
        cause = error.cause if error.is_about_key else error
        raise ProblemError(f"{file}, with the parameters given: {cause}") from None


def _arguments(document: Document) -> dict[str, Any]:
    if not isinstance(document.data, dict):
        found = "is not a problem" if document.data else "is empty"
        raise InputError(f"the file {found}: it needs 'variables:', 'constraints:' and 'map:'")
    arguments = {
        key: value
        for key, value in document.data.items()
        if value not in _NULLS or document.spans[(key,)].style
    }
    if arguments.get("name") == "":
        del arguments["name"]
    # The version comes first, as a newer format may have keys that this one lacks.
    version = arguments.pop("version", "1")
    if version not in [
        f"{number}{tail}" for number in range(1, VERSION + 1) for tail in ("", ".0")
    ]:
        with under("version"):
            raise InputError(
                f"this polyimage reads versions 1 to {VERSION} of the file format, "
                f"not {quote(version)}; correct the version or upgrade polyimage"
            )
    refuse_unknown_keys(document.data, _KEYS)
    if "variables" not in arguments:
        raise InputError("a problem needs its variables, as in 'variables: [x1, x2]'")
    return arguments


def _default_name(file: Path) -> str:
    stem = "".join(character if character.isprintable() else "_" for character in file.stem)
    return stem.strip()[:MAX_NAME_LENGTH] or "problem"


def _locate(error: InputError, document: Document) -> int:
    """The index in the file's text of the character that the error is about."""
    path = error.path
    if error.is_about_key and path in document.key_starts:
        return document.key_starts[path]
    while path and path not in document.spans:
        path = path[:-1]
    if path not in document.spans:
        return 0
    start, end, style = document.spans[path]
    raw = document.text[start:end]
    if error.offset is None or "\\" in raw or raw.startswith(("*", "&")):
        return start
    # Folding lines changes only white space, so count the other characters.
    value: Any = document.data
    for key in path:
        value = value[key]
    if not isinstance(value, str):
        return start
    skipped = raw.find("\n") if style in ("|", ">") else len(style)
    visible = [index for index in range(max(skipped, 0), len(raw)) if not raw[index].isspace()]
    count = len("".join(value[: error.offset].split()))
    return start + visible[count] if count < len(visible) else end
