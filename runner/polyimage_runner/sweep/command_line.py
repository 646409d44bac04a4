"""Split a sweep's arguments into Hydra's flags, Hydra's overrides, and what is taken as typed.

Hydra's grammar would cut a path at a comma, refuse `sqrt(2)`, and round a number to a double. So
paths, addresses and a problem's parameters go round it, and join the config as a node of their own.
"""

from dataclasses import dataclass, field
from pathlib import Path

from polyimage_runner.errors import UsageError
from polyimage_runner.sweep.key_values import unquoted
from polyimage_runner.sweep.schema import JOB_KEYS, PARAMETERS, SWEEP_KEYS, TEXT_KEYS, require_key

SEARCH_PATH = "hydra.searchpath"
_FOLDER_FLAGS = ("--config-dir", "-cd", "--config-path", "-cp")
_VALUE_FLAGS = ("--config-name", "-cn", "--package", "-p")
# Each prints something in place of running. Its value may be left out.
_SHOWING_FLAGS = {"--cfg": "job", "-c": "job", "--info": "all", "-i": "all"}


@dataclass
class CommandLine:
    flags: list[str] = field(default_factory=list)
    overrides: dict[str, str] = field(default_factory=dict)  # in Hydra's grammar
    typed: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    only_shows: bool = False

    @classmethod
    def read(cls, arguments: list[str]) -> "CommandLine":
        line, rest = cls(), list(arguments)
        while rest:
            key, has_value, value = (argument := rest.pop(0)).partition("=")
            if key in ("--problem", *_FOLDER_FLAGS, *_VALUE_FLAGS):
                line._add_flag(key, value if has_value or not rest else rest.pop(0))
            elif key == "--tip":
                line._add_key(f"tip={value if has_value or not rest else rest.pop(0)}")
            elif key in _SHOWING_FLAGS:
                if not has_value and rest and "=" not in rest[0] and rest[0][:1] != "-":
                    value = rest.pop(0)
                line.flags += [key, value or _SHOWING_FLAGS[key]]
                line.only_shows = True
            elif key in ("--resolve", "--hydra-help"):
                line.flags.append(key)
                line.only_shows |= key != "--resolve"
            elif key not in ("-m", "--multirun"):
                line._add_key(argument)
        if "--resolve" in line.flags and not {"--cfg", "-c"} & set(line.flags):
            raise UsageError("--resolve goes with --cfg, as in --cfg job --resolve.")
        return line

    def name(self) -> str:
        """Of the sweep: what chooses its jobs. Addresses stay out, as they may hold a password."""
        chosen = [
            f"{key}={value}"
            for key, value in (self.overrides | self.typed).items()
            if key == "experiment" or key not in (*SWEEP_KEYS, SEARCH_PATH)
        ]
        return " ".join([*chosen, *(Path(path).name for path in self.problems)])[:200]

    def _add_flag(self, flag: str, value: str) -> None:
        if not value:
            raise UsageError(f"{flag} needs a value.")
        if flag == "--problem":
            self.problems.append(value)
        elif flag in self.flags:
            raise UsageError(f"{flag} is given twice; list several folders in {SEARCH_PATH}.")
        elif flag in _FOLDER_FLAGS:
            self.flags += [flag, str(Path(value).expanduser().absolute())]
        else:
            self.flags += [flag, value]

    def _add_key(self, argument: str) -> None:
        key, has_value, value = argument.partition("=")
        key = key.lstrip("+")  # every key may be set, so Hydra's + and ++ change nothing
        if key.startswith("-"):
            raise UsageError(
                f"a sweep has no flag {key}; it takes KEY=VALUE. See polyimage --help."
            )
        if not has_value or key == "problem":
            raise UsageError(
                f"{argument!r} is not a KEY=VALUE of a sweep. Name a file with --problem FILE, "
                "and write several values without spaces, as in order=2,3."
            )
        if key.startswith(("hydra.", "hydra/")) and key != SEARCH_PATH:
            raise UsageError(
                f"{key} has no effect: jobs run on Ray (ray.address=), and all that they write "
                "goes into the store (store=)."
            )
        require_key(key, (*JOB_KEYS, *SWEEP_KEYS, SEARCH_PATH))
        if key in self.overrides or key in self.typed:
            hint = "" if key in SWEEP_KEYS else f"; write several values as {key}=a,b"
            raise UsageError(f"{key} is given twice{hint}.")
        if not value:
            raise UsageError(f"{key} needs a value.")
        if key.startswith(PARAMETERS) or key == "require":
            self.typed[key] = value
        elif key in TEXT_KEYS and value != "null":
            self.typed[key] = unquoted(value)
        elif "${" in value:
            raise UsageError(f"cannot read {argument!r}: values are not interpolated.")
        else:
            self.overrides[key] = value
