"""A method's config file names one of ours, or with `_target_` a function of the user's own."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from polyimage.internal import FITTED, SUBDIVISION, method_names
from polyimage_runner.errors import UsageError
from polyimage_runner.support.own_code import OwnCode


@cache
def built_in_methods() -> list[str]:
    return sorted(["auto", *method_names(), FITTED, SUBDIVISION])


def own_method(
    keys: dict[str, Any], file: Path, find: Callable[[str, Path], OwnCode] = OwnCode.find
) -> tuple[dict[str, Any], OwnCode]:
    """Its fields of a job's settings, and its code. Its name is the file's, unless it has one."""
    options = dict(keys)
    name, target = str(options.pop("name", file.stem)), str(options.pop("_target_"))
    if name in built_in_methods():
        raise UsageError(f"{file}: {name} is one of our methods, so give yours another name.")
    code = find(target, file)
    fields = {"method": name, "target": target, "method_code": code.digest}
    return fields | {"method_options": dict(sorted(options.items()))}, code
