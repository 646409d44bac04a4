"""`polyimage -m ...`: from the command line, through Hydra, to a sweep."""

import os
import re
import sys
import warnings
from pathlib import Path
from typing import Any

from polyimage_runner.errors import UsageError
from polyimage_runner.support import options
from polyimage_runner.support.conf_files import CONF, GROUPS
from polyimage_runner.sweep.command_line import SEARCH_PATH, CommandLine
from polyimage_runner.sweep.hydra_entry import call_hydra
from polyimage_runner.sweep.key_values import escaped, parsed
from polyimage_runner.sweep.schema import ENVIRONMENT, METHOD_KEYS, OPTIONS, SWEEP_KEYS, SweepConfig
from polyimage_runner.tracking.tracker import Tracker

_PRIMARY = "polyimage"  # not "config", so that a config.yaml in a user's folder stays their own
_TYPED = "+command_line=typed"


def run_hydra(arguments: list[str]) -> None:
    line = CommandLine.read(arguments)
    # Started first, so that it imports MLflow while we import Hydra and read the problems.
    with Tracker() as tracker:
        from hydra.errors import HydraException
        from omegaconf.errors import OmegaConfBaseException
        from yaml import YAMLError

        def sweep(handed_over: tuple[Any, Any]) -> None:
            _run(line, *handed_over, tracker)

        os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise, and leave the wording to us
        try:
            _store_configs(line)
            for_hydra = [*_overrides(line), *line.flags]
            if not line.only_shows:
                for_hydra.append("--multirun")
            with warnings.catch_warnings():
                warnings.filterwarnings("error", "provider=.* is not available")
                call_hydra(sweep, _PRIMARY, for_hydra)
        except (HydraException, OmegaConfBaseException, YAMLError, UserWarning) as error:
            raise UsageError(_explain(error)) from None


def _store_configs(line: CommandLine) -> None:
    from hydra.core.config_store import ConfigStore
    from omegaconf import OmegaConf

    schema, typed = OmegaConf.structured(SweepConfig), dict[str, Any]()
    for key, variable in ENVIRONMENT.items():
        if value := os.environ.get(variable):
            OmegaConf.update(schema, key, escaped(value))
    for key, value in line.typed.items():
        group, _, name = key.partition(".")
        typed[group] = typed.get(group, {}) | {name: escaped(value)} if name else escaped(value)
    if line.problems:
        typed["problem"] = list(map(escaped, line.problems))
    configs = ConfigStore.instance()
    configs.store("sweep_schema", schema)
    configs.store(_PRIMARY, OmegaConf.load(CONF / "config.yaml"))
    configs.store("typed", typed, group="command_line", package="_global_")


def _overrides(line: CommandLine) -> list[str]:
    """The shipped configs are searched last, so that a user's file of the same name wins."""
    from hydra.core.override_parser.types import Quote, QuotedString

    folders = parsed(SEARCH_PATH, line.overrides.get(SEARCH_PATH, "[]")).value()
    folders = [*(folders if isinstance(folders, list) else [folders]), f"file://{CONF}"]
    quoted = [QuotedString(str(folder), Quote.single).with_quotes() for folder in folders]
    overrides = [f"{SEARCH_PATH}=[{','.join(quoted)}]", "hydra/sweeper=polyimage"]
    overrides += _whole_sweep_overrides(line)
    for key, value in line.overrides.items() if line.only_shows else ():
        if key not in (*SWEEP_KEYS, SEARCH_PATH):
            # With several values there is no one config: they are shown as typed.
            if parsed(key, value).is_sweep_override():
                if key in (*GROUPS, "symmetry", "every_step"):
                    print(f"# {key}={value} is swept, and shown with its default.", file=sys.stderr)
                    continue
                value = QuotedString(value, Quote.single).with_quotes()
            overrides.append(f"{'++' * key.startswith((OPTIONS, METHOD_KEYS))}{key}={value}")
    return overrides


def _whole_sweep_overrides(line: CommandLine) -> list[str]:
    own = {key: value for key, value in line.overrides.items() if key in SWEEP_KEYS}
    for key, value in own.items():
        if parsed(key, value).is_sweep_override():
            raise UsageError(f"{key} takes one value for the whole sweep, not {value}.")
    return [*(f"{key}={value}" for key, value in own.items()), _TYPED]


def _explain(error: BaseException) -> str:
    if known := getattr(error, "options", None):
        group, _, name = getattr(error, "missing_cfg_file", "").partition("/")
        options.read_choice(group, name, known)
    if found := re.search(r"path=(.*) is not available", str(error)):
        return f"{SEARCH_PATH}: there is no folder or package {found[1]}."
    cause = error.__cause__ or error
    key, text = getattr(cause, "full_key", None), str(cause).strip() or str(error)
    text = " ".join(re.split(r"\n\s*(?:full_key|Config search path)", text)[0].split())
    return f"{key}: {text}" if key else text


def _require_used(line: CommandLine, asked: list[Any]) -> None:
    """A job ignores the keys of other questions and methods, but some job must take each."""
    uses = {
        "require": ("question=check", any(each.require for each in asked)),
        "within": ("question=bounds", any(each.question == "bounds" for each in asked)),
        "every_step": ("question=bounds or check", any(each.question != "image" for each in asked)),
        "method": ("a method of your own", any(each.target for each in asked)),
    }
    for key in (line.overrides | line.typed).keys() - {"method"}:
        purpose, is_used = uses.get(key.partition(".")[0], ("", True))
        if not is_used:
            raise UsageError(f"{key} goes with {purpose}.")


def _run(line: CommandLine, loader: Any, config: Any, tracker: Tracker) -> None:
    from polyimage_runner.sweep import running
    from polyimage_runner.sweep.composing import Composer
    from polyimage_runner.sweep.grids import Grids
    from polyimage_runner.sweep.search_path import SearchPath

    if not {"ray", "tracking", "parameters"} <= config.keys():
        raise UsageError(f"a config of your own must start with 'defaults: [{_PRIMARY}, _self_]'.")
    search_path = SearchPath(config)
    composer = Composer(loader, config, _whole_sweep_overrides(line), search_path)
    points = list(Grids(line, config, search_path).points())
    jobs = {job.id: job for job in composer.jobs(points)}
    if not jobs:
        raise UsageError("the sweep has no jobs: a range(a,b) runs from a up to, but without, b.")
    _require_used(line, [job.settings for job in jobs.values()])
    config = composer.whole_sweep(points, line.overrides | line.typed)
    address, workers = config.ray.address, options.read_count("workers", config.workers)
    is_inherited = "ray.address" not in line.typed and address == os.environ.get("RAY_ADDRESS")
    destination = running.Destination(
        store=Path(config.store).expanduser(),
        address=None if address == "local" or (workers and is_inherited) else address,
        workers=workers,
        wait_seconds=config.ray.wait_seconds,
        tracking_uri=config.tracking.uri,
        experiment=config.tracking.experiment,
    )
    running.run_sweep(line.name(), list(jobs.values()), destination, tracker, rerun=config.rerun)
