"""Turn whatever the user's function raises into an error that names the user's line."""

import linecache
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from polyimage.problem.syntax.faults import InputError

_OWN_FOLDER = Path(__file__).parents[2]
_LIBRARY_FOLDERS = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
SOLVING = (
    "SciPy's solvers cannot be traced. Make each unknown a variable, and each equation a constraint"
)


@contextmanager
def located_in(function: Callable[..., Any]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = _place(frames, function)
        raise InputError(f"{place}{_cause(error, frames)}") from error


def describe_failure(error: Exception, function: Callable[..., Any]) -> str:
    place = _place(traceback.extract_tb(error.__traceback__), function)
    return f"{place}{type(error).__name__}: {error}"


def _cause(error: Exception, frames: traceback.StackSummary) -> str:
    if any(Path(frame.filename).parent.match("scipy/optimize") for frame in frames):
        return SOLVING
    for candidate in (error, error.__cause__):  # NumPy rewords what a conversion raises
        if isinstance(candidate, InputError):
            return candidate.cause
    return f"this failed on traced values, with {type(error).__name__}: {error}"


def _place(frames: traceback.StackSummary, function: Callable[..., Any]) -> str:
    """The innermost line outside the libraries, or else where the function starts."""
    foreign = [frame for frame in frames if not _is_within(frame.filename, [_OWN_FOLDER])]
    code = getattr(function, "__code__", None)
    users = [
        frame
        for frame in foreign
        if not _is_library(frame.filename) or (code and frame.filename == code.co_filename)
    ]
    if users:
        return _line(users[-1].filename, users[-1].lineno or 0)
    return _line(code.co_filename, code.co_firstlineno) if code else ""


def _is_library(filename: str) -> bool:
    is_compiled = filename.startswith("<frozen") or filename.endswith(".pyx")
    return is_compiled or "site-packages" in filename or _is_within(filename, _LIBRARY_FOLDERS)


def _is_within(filename: str, folders: list[Any]) -> bool:
    return any(Path(filename).is_relative_to(folder) for folder in folders)


def _line(filename: str, number: int) -> str:
    text = linecache.getline(filename, number).strip()
    return f"{filename}, line {number}" + (f", `{text}`: " if text else ": ")
