"""Hydra's plug-in for polyimage. Every Hydra program imports it, so it imports little.

Hydra's own sweeper knows a single product and launches jobs one by one. An experiment is a union
of products, and ordering by cost needs all its jobs at once. So this hands over the whole sweep.
"""

from dataclasses import dataclass, field
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig


@dataclass
class WholeSweeperConfig:
    _target_: str = "hydra_plugins.polyimage_sweeper.WholeSweeper"
    params: dict[str, Any] = field(default_factory=dict)  # as for Hydra's own sweeper


ConfigStore.instance().store(group="hydra/sweeper", name="polyimage", node=WholeSweeperConfig)


class WholeSweeper(Sweeper):
    def __init__(self, params: object) -> None:
        """The task reads `params` from the config."""

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self._task, self._sweep = task_function, (hydra_context.config_loader, config)

    def sweep(self, arguments: list[str]) -> Any:
        return self._task(self._sweep)
