"""`polyimage -m ...`: from the command line, through Hydra, to a sweep."""

import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polyimage.strategy.settings import SUBDIVISION
from polyimage_runner.errors import UsageError
from polyimage_runner.support import options
from polyimage_runner.support.conf_files import CONF, GROUPS, choices, example_path
from polyimage_runner.sweep.schema import JOB_KEYS, SWEEP_KEYS, SweepConfig
from polyimage_runner.tracking.tracker import Tracker

if TYPE_CHECKING:
    from polyimage_runner.store.jobs import Job

# Paths and addresses would be cut at commas by Hydra and evaluated by OmegaConf. So they stay
# in a list, and the config holds references to them: a resolver's answer is taken as it is.
_VERBATIM_KEYS = ("store", "ray.address", "tracking.uri")


def run_hydra(arguments: list[str]) -> None:
    # Started first, so that it imports MLflow while we import Hydra and read the problems.
    with Tracker() as tracker:
        import hydra
        from hydra.core.config_store import ConfigStore
        from hydra.errors import HydraException
        from omegaconf import OmegaConf
        from omegaconf.errors import OmegaConfBaseException

        overrides, verbatim = _set_aside_verbatim(arguments)
        _check_overrides(overrides)
        OmegaConf.register_new_resolver("verbatim", verbatim.__getitem__, replace=True)
        ConfigStore.instance().store("sweep_schema", SweepConfig)
        name = _sweep_name(overrides, verbatim)

        @hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")
        def sweep(configs: Iterable[Any]) -> None:
            """Our launcher calls this once, with the configs of all the jobs."""
            _run(configs, name, tracker)

        os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise, and leave the wording to us
        original, sys.argv = sys.argv, ["polyimage", *overrides]
        try:
            sweep()
        except (HydraException, OmegaConfBaseException) as error:
            raise UsageError(_explain(error)) from None
        finally:
            sys.argv = original


def _set_aside_verbatim(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Hydra's arguments, and the texts that their `${verbatim:N}` stand for."""
    overrides: list[str] = []
    flags = ["--multirun"]
    verbatim: list[str] = []
    problems: list[str] = []

    def refer(key: str, text: str) -> str:
        if not text:
            raise UsageError(f"{key} needs a value.")
        verbatim.append(text)
        return f"${{verbatim:{len(verbatim) - 1}}}"

    rest = iter(arguments)
    for argument in rest:
        key, has_value, value = argument.partition("=")
        if key == "--problem":
            problems.append(refer(key, value if has_value else next(rest, "")))
        elif key in _VERBATIM_KEYS and value != "null":
            overrides.append(f"{key}={refer(key, _unquoted(value))}")
        elif key == "--cfg":
            flags = [key, value if has_value else next(rest, "job")]
        elif key not in ("-m", "--multirun"):
            _check_key(argument)
            overrides.append(argument)
    if problems:
        overrides.append(f"problem={','.join(problems)}")
    return [*overrides, *flags], verbatim


def _unquoted(text: str) -> str:
    """Hydra's users quote awkward values for it, inside the shell's own quotes."""
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def _check_key(argument: str) -> None:
    key, has_value, _ = argument.partition("=")
    if key.startswith("-"):
        raise UsageError(f"a sweep has no flag {key}; it takes KEY=VALUE. See polyimage --help.")
    if not has_value or key == "problem":
        raise UsageError(
            f"{argument!r} is not a KEY=VALUE of a sweep. Name a file with --problem FILE, "
            "and write several values without spaces, as in order=2,3."
        )
    options.read_choice("key", key, JOB_KEYS + SWEEP_KEYS)


def _check_overrides(overrides: list[str]) -> None:
    """Refuse, in our own words, what Hydra would refuse at length or let pass."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    parser, seen = OverridesParser.create(), set()
    for text in overrides:
        key, has_value, value = text.partition("=")
        if not has_value:
            continue
        if key in seen:
            hint = f"; write several values as {key}=a,b" if key in JOB_KEYS else ""
            raise UsageError(f"{key} is given twice{hint}.")
        seen.add(key)
        if "${" in value and key not in (*_VERBATIM_KEYS, "problem"):
            raise UsageError(f"cannot read {text!r}: values are not interpolated.")
        try:
            override = parser.parse_override(text)
        except HydraException:
            raise UsageError(
                f"cannot read {text!r}: give a value, several as a,b,c, or range(a,b)."
            ) from None
        if not override.is_sweep_override():
            values = [override.get_value_element_as_str()]
        elif key in SWEEP_KEYS:
            raise UsageError(f"{key} takes one value for the whole sweep, not {value}.")
        elif not override.is_discrete_sweep():
            raise UsageError(f"cannot sweep over {value}: list the values, or use range(a,b).")
        elif key in GROUPS and not value.startswith("glob"):
            values = list(map(str, override.sweep_string_iterator()))
        else:
            continue
        for name in values if key in GROUPS else []:
            options.read_choice(key, _unquoted(name), choices(key))


def _sweep_name(overrides: list[str], verbatim: list[str]) -> str:
    """The keys that choose the jobs. Addresses stay out: they may hold a password."""
    words = [text for text in overrides if text.partition("=")[0] in (*JOB_KEYS, "experiment")]
    problems = next((text for text in overrides if text.startswith("problem=")), "")
    files = [Path(text).name for i, text in enumerate(verbatim) if f":{i}}}" in problems]
    return " ".join([*words, *files])[:200]


def _explain(error: BaseException) -> str:
    cause = error.__cause__ or error
    key = getattr(cause, "full_key", None)
    line = (str(cause).strip() or str(error)).splitlines()[0]
    return f"{key}: {line}" if key else line


def _run(configs: Iterable[Any], name: str, tracker: Tracker) -> None:
    from polyimage_runner.sweep.running import Destination, run_sweep

    job_of, jobs, config = _job_reader(), {}, None
    for config in configs:
        job = job_of(config)
        jobs[job.id] = job
    if config is None:
        raise UsageError("the sweep has no jobs: a range(a,b) runs from a up to, but without, b.")
    destination = Destination(
        store=Path(config.store).expanduser(),
        address=config.ray.address,
        workers=options.read_count("workers", config.workers),
        tracking_uri=config.tracking.uri,
    )
    run_sweep(name, list(jobs.values()), destination, tracker, rerun=config.rerun)


def _job_reader() -> Callable[[Any], "Job"]:
    import functools

    from polyimage_runner.store.jobs import Job, Source

    load = functools.cache(Source.load)

    def job_of(config: Any) -> Job:
        if config.problem is not None:
            source = load(Path(config.problem).expanduser())
        elif config.example is not None:
            # Read from its file like any other: OmegaConf would round 0.1 to a double.
            source = load(example_path(config.example.name), config.example.name)
        else:
            raise UsageError(
                "nothing to run: give example=NAME, experiment=NAME or --problem FILE. "
                "Try: polyimage -m experiment=tour"
            )
        settings = options.read_settings(
            method=config.method.name,
            order=None if config.method.name == SUBDIVISION else config.order,
            solver=config.solver.name,
            tolerance=config.tolerance,
            time_limit=config.time_limit,
            sparsity=config.sparsity,
            symmetry=config.symmetry,
        )
        return Job(source, settings)

    return job_of
