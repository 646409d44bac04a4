"""Where the shipped configuration is, in an installed copy or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
GROUPS = ("example", "method", "solver", "experiment")


def choices(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def example_path(name: str) -> Path:
    return CONF / "example" / f"{name}.yaml"
