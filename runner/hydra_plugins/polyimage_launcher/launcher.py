"""Compose each job's config, and hand them all to the runner, which schedules them on Ray."""

import copy
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import JobReturn
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, OmegaConf


@dataclass
class RayLauncherConfig:
    _target_: str = "hydra_plugins.polyimage_launcher.launcher.RayLauncher"


ConfigStore.instance().store(group="hydra/launcher", name="polyimage", node=RayLauncherConfig)


class RayLauncher(Launcher):
    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self.loader = hydra_context.config_loader
        self.run_sweep = task_function
        self.config = config

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        # Ordering by cost needs all jobs at once. Their results go to the store, not to Hydra.
        self.run_sweep(self._configs(job_overrides))
        return []

    def _configs(self, job_overrides: Sequence[Sequence[str]]) -> Iterator[DictConfig]:
        """Each job's config in turn, valid until the next is drawn.

        A full composition takes longer than a small job. So each choice of a group is composed
        once, and a job's config is the sweep's with the job's own nodes and values set in it.
        """
        parser = OverridesParser.create(config_loader=self.loader)

        @functools.cache
        def assignment(text: str) -> tuple[str, Any]:
            key = text.partition("=")[0]
            if key == "example":  # the file that was chosen, whatever name it holds
                return key, {"name": parser.parse_override(text).value()}
            if is_group(key):
                return key, self.loader.load_sweep_config(self.config, [text])[key]
            return key, parser.parse_override(text).value()

        is_group = functools.cache(lambda key: bool(self.loader.get_group_options(key)))
        config = self.loader.load_sweep_config(self.config, [])
        defaults = copy.deepcopy(config)
        current: dict[str, str] = {}
        for overrides in job_overrides:
            wanted = {assignment(text)[0]: text for text in overrides}
            for key in current.keys() - wanted.keys():
                OmegaConf.update(config, key, OmegaConf.select(defaults, key), merge=False)
            for key, text in wanted.items():
                if current.get(key) != text:
                    OmegaConf.update(config, key, assignment(text)[1], merge=False)
            current = wanted
            yield config
