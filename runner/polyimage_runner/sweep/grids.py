"""Which jobs a command means: the product of its values, over each grid of its experiment."""

import math
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from itertools import product
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf

from polyimage.errors import ProblemError
from polyimage.internal import known_name
from polyimage_runner.errors import UsageError
from polyimage_runner.support.conf_files import GROUPS
from polyimage_runner.sweep.command_line import SEARCH_PATH, CommandLine
from polyimage_runner.sweep.key_values import MOST_JOBS, exact_values, hydra_values
from polyimage_runner.sweep.schema import JOB_KEYS, PARAMETERS, SWEEP_KEYS, TEXT_KEYS, require_key
from polyimage_runner.sweep.search_path import SearchPath

Grid = dict[str, list[Any]]


class Grids:
    def __init__(self, line: CommandLine, config: DictConfig, search_path: SearchPath) -> None:
        self._line, self._config, self._search_path = line, config, search_path

    def points(self) -> Iterator[dict[str, Any]]:
        """For each job, the keys that it sets."""
        grids = list(self._grids())
        if sum(math.prod(map(len, grid.values())) for grid in grids) > MOST_JOBS:
            raise UsageError(f"a sweep may have at most {MOST_JOBS} jobs.")
        for grid in grids:
            yield from (dict(zip(grid, each, strict=True)) for each in product(*grid.values()))

    def _grids(self) -> Iterator[Grid]:
        line, written = self._line, self._written()
        typed = (line.overrides | line.typed).items()
        given = self._read({k: v for k, v in typed if k not in (*SWEEP_KEYS, SEARCH_PATH)})
        examples = given.pop("example", None)
        named: list[Grid] = [{"example": examples}] if examples else []
        named += [{"problem": list(line.problems)}] * bool(line.problems)

        shared = self._read({key: written.get(key) for key in ("problem", "parameters")})
        if written["require"] is not None and "require" not in line.typed:
            shared |= self._read({"require": written["require"]})
        shared |= self._read(written["hydra"]["sweeper"]["params"])
        if example := self._config.hydra.runtime.choices.get("example"):
            shared.setdefault("example", [example])
        grids = [shared | self._read(grid) for grid in self._listed(written["experiment"])]
        is_open = [not {"example", "problem"} & grid.keys() for grid in grids]
        if examples and not any(is_open):
            self._require_jobs_for(examples, grids)
        for grid, takes_any in zip(grids, is_open, strict=True):
            if takes_any:
                yield from (subject | grid | given for subject in named or [{}])
            elif examples:
                kept = [name for name in grid.get("example", ()) if name in examples]
                yield grid | given | {"example": kept}
            else:
                yield grid | given
        if line.problems and not any(is_open):
            yield named[-1] | given

    def _require_jobs_for(self, examples: list[str], grids: list[Grid]) -> None:
        """Of those that a glob matches, one is enough."""
        absent = [name for name in examples if not any(name in g.get("example", ()) for g in grids)]
        is_glob = self._line.overrides["example"].startswith("glob(")
        if absent and (absent == examples or not is_glob):
            raise UsageError(f"the experiment has no jobs for the example {absent[0]}.")

    def _written(self) -> dict[str, Any]:
        """The config as plain data, with the experiment's numbers as its file spells them."""
        config = self._config
        data: Any = OmegaConf.to_container(
            OmegaConf.masked_copy(config, [key for key in map(str, config) if key != "hydra"]),
            resolve=True,
        )
        params = OmegaConf.to_container(config.hydra.sweeper.params, resolve=True)
        data["hydra"] = {"sweeper": {"params": params}}
        if name := config.hydra.runtime.choices.get("experiment"):
            text = self._search_path.file("experiment", name).read_bytes()
            spelt = yaml.load(text, yaml.BaseLoader) or {}
            data = _respelt(data, {"experiment": spelt} | spelt)
        # What the command line says of these two is read from there.
        for key in self._line.typed:
            data["parameters"].pop(key.removeprefix(PARAMETERS), None)
        return dict(data) | ({"problem": None} if self._line.problems else {})

    def _listed(self, experiment: Any) -> list[Mapping[str, Any]]:
        """An experiment is a list of `grids`, or one grid. Keys beside the list are in each."""
        shared = dict(experiment or {})
        grids = shared.pop("grids", [{}])
        if not (grids and isinstance(grids, list) and all(isinstance(g, dict) for g in grids)):
            raise UsageError(
                "an experiment's grids must be a list, each item with keys and values."
            )
        return [dict(_flat(shared)) | dict(_flat(grid)) for grid in grids]

    def _read(self, keys: Mapping[str, Any]) -> Grid:
        grid = {}
        for key, value in _flat(keys):
            require_key(key := key.lstrip("+"), (*JOB_KEYS, "problem", *SWEEP_KEYS[1:]))
            if value is not None or key != "problem":
                items = value if isinstance(value, list) else [value]
                grid[key] = [each for item in items for each in self._values(key, item)]
            if key in SWEEP_KEYS and len(grid[key]) != 1:
                raise UsageError(f"{key} takes one value for the whole sweep, not {value}.")
        return grid

    def _values(self, key: str, item: Any) -> list[Any]:
        if key.startswith(PARAMETERS) or (key == "require" and item is not None):
            return exact_values(key, str(item))
        if key in (*TEXT_KEYS, "problem") or not isinstance(item, str):
            return [item]
        if key not in GROUPS:
            return hydra_values(key, item, [])
        names = hydra_values(key, item, list(self._search_path.files(key)))
        if key == "solver":  # CVXPY's need no file
            files = self._search_path.files(key)
            names = [str(name).removesuffix(".yaml") for name in names]
            return [name if name in files else self._solver_named(name) for name in names]
        for name in names:
            self._search_path.file(key, name)
        return [str(name).removesuffix(".yaml") for name in names]

    def _solver_named(self, name: str) -> str:
        try:
            return known_name(name)
        except ProblemError as error:
            if get_close_matches(name, self._search_path.files("solver")):
                self._search_path.file("solver", name)  # which raises, and suggests the file
            raise error from None


def _flat(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _respelt(value: Any, spelt: Any) -> Any:
    """YAML reads 010 as 8, and keeps 17 digits."""
    if isinstance(value, dict) and isinstance(spelt, dict):
        return {key: _respelt(each, spelt.get(key)) for key, each in value.items()}
    if isinstance(value, list) and isinstance(spelt, list) and len(value) == len(spelt):
        return list(map(_respelt, value, spelt))
    is_number = type(value) in (int, float) and isinstance(spelt, str) and "${" not in spelt
    return spelt if is_number else value
