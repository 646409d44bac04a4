"""What the importers share."""

import importlib
import re
from collections.abc import Mapping
from typing import Any

from polyimage.errors import ProblemError
from polyimage.problem.syntax.faults import refuse_unknown_keys
from polyimage.problem.syntax.limits import MAX_NAME_LENGTH
from polyimage.problem.syntax.tokens import is_name
from polyimage.problem.tracing.reals import FUNCTIONS


def library(module: str, title: str) -> Any:
    extra = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ProblemError(
            f"{title} is not installed: install polyimage with its '{extra}' extra, as in "
            f"pip install 'polyimage[{extra}]'"
        ) from None


def require_keys(keys: Mapping[str, Any]) -> None:
    refuse_unknown_keys(keys, ("name", "region", "goals"))


class Names:
    """Distinct names that a problem's text can use, as close to the model's own as may be."""

    def __init__(self) -> None:
        self._taken = {"pi", "if", "atan2", *FUNCTIONS}  # the text needs these itself

    def new(self, wanted: str) -> str:
        name = wanted if is_name(wanted) else re.sub(r"\W+", "_", wanted).strip("_")
        name = name if is_name(name) else re.sub(r"[^A-Za-z0-9]+", "_", f"v_{name}")
        name = stem = name if len(name) < MAX_NAME_LENGTH - 9 else "long_name"
        copies = 1
        while name in self._taken:
            copies += 1
            name = re.sub(r"\W+", "_", stem).strip("_") + f"_{copies}"
        self._taken.add(name)
        return name
