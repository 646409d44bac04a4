"""Which jobs a command means: the product of its values, over each grid of its experiment."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig

MOST_JOBS = 100_000

Grid = dict[str, list[str]]


@dataclass
class GridSweeperConfig:
    _target_: str = "hydra_plugins.polyimage_launcher.sweeper.GridSweeper"


ConfigStore.instance().store(group="hydra/sweeper", name="polyimage", node=GridSweeperConfig)


class GridSweeper(Sweeper):
    """Hydra's own sweeper knows a single product, and the paper's jobs are not one."""

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self.parser = OverridesParser.create(config_loader=hydra_context.config_loader)
        self.experiment = config.experiment
        self.launcher = Plugins.instance().instantiate_launcher(
            hydra_context=hydra_context, task_function=task_function, config=config
        )

    def sweep(self, arguments: list[str]) -> Any:
        jobs = (
            [f"{key}={value}" for key, value in zip(grid, values, strict=True)]
            for grid in self._grids(self._read(arguments))
            for values in itertools.product(*grid.values())
        )
        batch = list(itertools.islice(jobs, MOST_JOBS + 1))
        if len(batch) > MOST_JOBS:
            raise HydraException(f"a sweep may have at most {MOST_JOBS} jobs.")
        assert self.launcher is not None
        return self.launcher.launch(batch, initial_job_idx=0)

    def _grids(self, given: Grid) -> Iterator[Grid]:
        given.pop("experiment", None)
        problems, examples = given.pop("problem", None), given.pop("example", None)
        if self.experiment is not None:
            yield from (grid | given for grid in self._experiment_grids(examples))
        elif examples:
            yield {"example": examples} | given
        elif not problems:
            yield given
        if problems:
            yield {"problem": problems} | given

    def _experiment_grids(self, examples: list[str] | None) -> list[Grid]:
        """The experiment's grids, narrowed to these examples if any are named."""
        grids = [
            self._read([f"{key}={values}" for key, values in grid.items()])
            for grid in self.experiment.grids
        ]
        if examples is None:
            return grids
        for name in examples:
            if not any(name in grid["example"] for grid in grids):
                raise HydraException(f"the experiment has no jobs for the example {name}.")
        return [
            grid | {"example": [name for name in grid["example"] if name in examples]}
            for grid in grids
        ]

    def _read(self, overrides: list[str]) -> Grid:
        return {
            override.get_key_element(): (
                list(map(str, itertools.islice(override.sweep_string_iterator(), MOST_JOBS + 1)))
                if override.is_sweep_override()
                else [override.get_value_element_as_str()]
            )
            for override in self.parser.parse_overrides(overrides)
        }
