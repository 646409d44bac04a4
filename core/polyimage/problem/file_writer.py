"""Write a problem file that reads back as the same problem."""

from collections.abc import Mapping
from typing import Any

import yaml

from polyimage.support.files import PathLike, writing

VERSION = 3  # it adds `notes`, and `project` beside `map`; other problems are written as version 2
ORDER = [
    "name",
    "notes",
    "parameters",
    "variables",
    "integers",
    "disturbances",
    "let",
    "constraints",
]
ORDER += ["steps", "map", "project", "region", "goals"]
ON_ONE_LINE = ("variables", "integers", "disturbances", "project", "region", "goals")
STYLE: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 2**30}


def write_problem(arguments: Mapping[str, Any], path: PathLike) -> None:
    with writing(path) as file:
        file.write(f"version: {VERSION if arguments.keys() & {'project', 'notes'} else 2}\n")
        for key in (key for key in ORDER if key in arguments):
            value = arguments[key] if key in (*ON_ONE_LINE, "name") else _flat(arguments[key])
            flow = None if key in ON_ONE_LINE else False
            yaml.safe_dump({key: value}, file, default_flow_style=flow, **STYLE)


def _flat(value: Any) -> Any:
    """Line breaks within an expression mean nothing, and could be taken for a slip of layout."""
    if isinstance(value, dict):
        return {name: _flat(text) for name, text in value.items()}
    return " ".join(value.split()) if isinstance(value, str) else list(map(_flat, value))
