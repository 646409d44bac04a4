"""From the keys that each job sets to the jobs themselves, and to where they go."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf, open_dict

from polyimage.internal import SUBDIVISION, is_robot
from polyimage_runner.errors import UsageError
from polyimage_runner.store.job_settings import BOUNDS, CHECK, IMAGE, QUESTIONS, JobSettings
from polyimage_runner.store.jobs import Job, Source
from polyimage_runner.support import options
from polyimage_runner.support.conf_files import example_path
from polyimage_runner.support.own_code import OwnCode
from polyimage_runner.sweep.key_values import escaped
from polyimage_runner.sweep.methods import built_in_methods, own_method
from polyimage_runner.sweep.schema import METHOD_KEYS, PARAMETERS, SWEEP_KEYS, TEXT_KEYS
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
        self._find_code = cache(OwnCode.find)
        self._solvers = search_path.files("solver")
        self._method = config.hydra.runtime.choices.get("method")  # unless a job names another

    def jobs(self, points: Iterable[Point]) -> Iterator[Job]:
        for point in points:
            yield self._job(point)

    def _job(self, point: Point) -> Job:
        source = self._source(point, (config := self._config(point)).tip)
        question = config.question or (CHECK if point.get("require") else IMAGE)
        if options.read_choice("question", question, QUESTIONS) != IMAGE:
            return Job(source, _for_a_question(question, point.get("require"), config))
        keys: Any = OmegaConf.to_container(config.method, resolve=True)
        if "_target_" not in keys:
            return Job(source, _for_an_image(self._built_in(keys, point), config))
        file = self._file("method", point.get("method", self._method))
        own, code = own_method(keys, file, self._find_code)
        return Job(source, replace(_for_an_image(own["method"], config), **own), own_code=code)

    def _built_in(self, keys: dict[str, Any], point: Point) -> str:
        """It ignores the keys that a sweep sets for the user's own methods beside it."""
        extra = [key for key in keys if key != "name" and METHOD_KEYS + key not in point]
        if extra or "name" not in keys:
            file = self._file("method", point.get("method", self._method))
            raise UsageError(f"{file} needs a _target_, or only the name of one of our methods.")
        return options.read_choice("method", keys["name"], built_in_methods())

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
        if (solver := point.get("solver")) and solver not in self._solvers:
            point = {key: point[key] for key in point if key != "solver"} | {"solver.name": solver}
        groups = tuple(f"{key}='{point[key]}'" for key in _COMPOSED if key in point)
        values = {
            key: value
            for key, value in point.items()
            if key not in (*_COMPOSED, *SWEEP_KEYS, "example", "problem", "require")
            and not key.startswith(PARAMETERS)
        }
        if (shape := (groups, tuple(values))) not in self._configs:
            self._configs[shape] = copy.deepcopy(self._compose(*groups))
        return _updated(self._configs[shape], values)

    def _source(self, point: Point, tip: str | None) -> Source:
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
            path = Path(str(point["problem"])).expanduser()
            return self._load(path, None, parameters, tip if is_robot(path) else None)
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


def _for_a_question(question: str, require: str | None, config: Any) -> JobSettings:
    """It ignores the keys that do not apply, so that one sweep can ask several questions."""
    if question == CHECK and not require:
        raise UsageError("question=check needs a requirement, such as 'require=y <= 1'.")
    is_bounds = question == BOUNDS
    return JobSettings(
        tolerance=options.read_tolerance(config.tolerance) if is_bounds else None,
        within=options.read_width("within", config.within) if is_bounds else None,
        question=question,
        require=None if is_bounds else require,
        every_step=config.every_step,
        repeats=options.read_count("repeats", config.repeats) or 1,
        **options.read_limits(config.time_limit, config.work_limit),
    )


def _for_an_image(method: str, config: Any) -> JobSettings:
    settings = options.read_settings(
        method=method,
        order=None if method == SUBDIVISION else config.order,
        solver=config.solver.name,
        tolerance=config.tolerance,
        time_limit=config.time_limit,
        work_limit=config.work_limit,
        sparsity=config.sparsity,
        symmetry=config.symmetry,
        solver_options={key: v for key, v in config.solver.options.items() if v is not None},
    )
    repeats = options.read_count("repeats", config.repeats) or 1
    return JobSettings(**asdict(settings), repeats=repeats)
