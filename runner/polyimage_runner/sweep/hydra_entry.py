"""What `@hydra.main` does, but with an argument parser of our own.

Hydra 1.3's parser cannot be built on Python 3.14: one of its help texts is not a string, which
argparse now refuses. So we call the function behind the decorator. That function is private, and
is one reason why pyproject.toml keeps Hydra below 1.4.
"""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def call_hydra(task: Callable[[Any], None], config_name: str, arguments: list[str]) -> None:
    from hydra import version
    from hydra._internal.utils import _run_hydra

    version.setbase("1.3")
    parser = _parser()
    _run_hydra(
        args=parser.parse_args(arguments),
        args_parser=parser,
        task_function=task,
        config_path=None,
        config_name=config_name,
    )


def _parser() -> ArgumentParser:
    """Those of Hydra's flags that a sweep takes. `--hydra-help` lists them."""
    parser = ArgumentParser(prog="polyimage", usage="polyimage -m KEY=VALUES ...", add_help=False)
    add = parser.add_argument
    add("overrides", nargs="*", help="KEY=VALUES; see polyimage --help")
    add("--multirun", "-m", action="store_true", help="run the sweep")
    add("--cfg", "-c", choices=("job", "hydra", "all"), help="show the config: job, hydra or all")
    add("--resolve", action="store_true", help="with --cfg, resolve interpolations")
    add("--package", "-p", help="with --cfg, show only this part")
    add("--info", "-i", choices=_TOPICS, help=f"show Hydra's own view: {', '.join(_TOPICS)}")
    add("--config-dir", "-cd", help="a further folder of configs")
    add("--config-path", "-cp", help="the folder of the primary config")
    add("--config-name", "-cn", help="the name of the primary config")
    add("--hydra-help", action="store_true", help="show this text")
    parser.set_defaults(help=False, run=False, shell_completion=False)  # Hydra reads these too
    return parser
