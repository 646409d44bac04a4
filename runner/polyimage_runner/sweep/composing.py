"""From the keys that each job sets to the jobs themselves, and to where they go."""

import copy
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf, open_dict

from polyimage.internal import SUBDIVISION, Settings
from polyimage_runner.errors import UsageError
from polyimage_runner.store.jobs import Job, Source
from polyimage_runner.support import options
from polyimage_runner.support.conf_files import example_path
from polyimage_runner.sweep.key_values import escaped
from polyimage_runner.sweep.schema import PARAMETERS, SWEEP_KEYS, TEXT_KEYS
from polyimage_runner.sweep.search_path import SearchPath

Point = dict[str, Any]
_COMPOSED = ("method", "solver")


class Composer:
    """A composition takes longer than a small job. So Hydra composes each choice of a method and
    a solver once, and a job's own values are set in that."""

    def __init__(self, loader: Any, config: Any, fixed: list[str], search_path: SearchPath) -> None:
        self._load, self._file = cache(Source.load), cache(search_path.file)
        self._compose = cache(lambda *groups: loader.load_sweep_config(config, [*fixed, *groups]))
        self._configs: dict[object, Any] = {}

    def jobs(self, points: Iterable[Point]) -> Iterator[Job]:
        for point in points:
            yield Job(self._source(point), _settings(self._config(point)))

    def whole_sweep(self, points: list[Point], given: Iterable[str]) -> Any:
        """The config that holds the sweep's own keys. Those `given` on the command line win."""
        keys = [key for key in SWEEP_KEYS if key not in given]
        values = {key: point[key] for point in points for key in keys if key in point}
        for key, value in values.items():
            if any(point.get(key, value) != value for point in points):
                raise UsageError(f"{key} takes one value for the whole sweep, but has several.")
        return _updated(copy.deepcopy(self._compose()), values)

    def _config(self, point: Point) -> Any:
        """Valid until the next is asked for."""
        groups = tuple(f"{key}='{point[key]}'" for key in _COMPOSED if key in point)
        values = {
            key: value
            for key, value in point.items()
            if key not in (*_COMPOSED, *SWEEP_KEYS, "example", "problem")
            and not key.startswith(PARAMETERS)
        }
        if (shape := (groups, tuple(values))) not in self._configs:
            self._configs[shape] = copy.deepcopy(self._compose(*groups))
        return _updated(self._configs[shape], values)

    def _source(self, point: Point) -> Source:
        """A problem is read from its file: OmegaConf would round 0.1 to a double."""
        parameters = tuple(
            (key.removeprefix(PARAMETERS), value)
            for key, value in point.items()
            if key.startswith(PARAMETERS)
        )
        if "example" in point:
            path = self._file("example", name := point["example"])
            return self._load(path, name if path == example_path(name) else None, parameters)
        if "problem" in point:
            return self._load(Path(str(point["problem"])).expanduser(), None, parameters)
        raise UsageError(
            "nothing to run: give example=NAME, experiment=NAME or --problem FILE. "
            "Try: polyimage -m experiment=tour"
        )


def _updated(config: Any, values: Point) -> Any:
    with open_dict(config):
        for key, value in values.items():
            is_text = key in TEXT_KEYS and isinstance(value, str)
            OmegaConf.update(config, key, escaped(value) if is_text else value, merge=False)
    return config


def _settings(config: Any) -> Settings:
    return options.read_settings(
        method=config.method.name,
        order=None if config.method.name == SUBDIVISION else config.order,
        solver=config.solver.name,
        tolerance=config.tolerance,
        time_limit=config.time_limit,
        work_limit=config.work_limit,
        sparsity=config.sparsity,
        symmetry=config.symmetry,
        solver_options={key: v for key, v in config.solver.options.items() if v is not None},
    )
