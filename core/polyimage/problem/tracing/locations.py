"""Turn whatever the user's function raises into an error that names the user's line."""

import linecache
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

from polyimage.problem.syntax.faults import InputError

_OWN_FOLDER = Path(__file__).parents[2]
_LIBRARY_FOLDERS = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
SOLVING = (
    "SciPy's solvers cannot be traced. Make each unknown a variable with bounds, and each equation "
    "a constraint with ==. docs/tracing.md has an example"
)
INTEGRATING = (
    "SciPy's integrators cannot be traced. Write one step of a fixed method, and give 'steps'"
)
IN_SCIPY = (
    "this function of SciPy's cannot be traced. Write it with NumPy: with np.linalg.solve for a "
    "linear system, say, or np.sin and np.cos for a rotation"
)
_LIBRARIES = {"numpy", "scipy", "polyimage", *sys.stdlib_module_names}


def is_in_a_library(frame: FrameType) -> bool:
    """Any other package may be part of the user's model, even an installed one."""
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return package == "polyimage" or (
        package in _LIBRARIES and _is_library(frame.f_code.co_filename)
    )


def namespaces_of(function: object) -> list[dict[str, Any]]:
    """Of the modules that the user's function may use: its own package, and all not installed."""
    function = getattr(function, "func", function)  # of a partial
    own = getattr(function, "__globals__", {})
    package = str(getattr(function, "__module__", "")).partition(".")[0]
    found = {} if package in _LIBRARIES and "__file__" in own else {id(own): own}
    for name, module in sys.modules.copy().items():
        names, top = getattr(module, "__dict__", {}), name.partition(".")[0]
        file = names.get("__file__")
        if top not in _LIBRARIES and file and (top == package or not _is_library(file)):
            found[id(names)] = names
    return list(found.values())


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
    if any("scipy/integrate" in Path(frame.filename).as_posix() for frame in frames):
        return INTEGRATING
    if any(_is_in_scipy(frame.filename) for frame in frames):
        return IN_SCIPY
    for candidate in (error, error.__cause__):  # NumPy rewords what a conversion raises
        if isinstance(candidate, InputError):
            return candidate.cause
    return f"this failed on traced values, with {type(error).__name__}: {error}"


def _is_in_scipy(filename: str) -> bool:
    return "scipy" in Path(filename).parts and _is_library(filename)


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
    is_own = code is None or _is_within(code.co_filename, [_OWN_FOLDER])
    return "" if code is None or is_own else _line(code.co_filename, code.co_firstlineno)


@cache
def _is_library(filename: str) -> bool:
    is_compiled = filename.startswith("<frozen") or filename.endswith(".pyx")
    return is_compiled or "site-packages" in filename or _is_within(filename, _LIBRARY_FOLDERS)


def _is_within(filename: str, folders: list[Any]) -> bool:
    return any(Path(filename).is_relative_to(folder) for folder in folders)


def _line(filename: str, number: int) -> str:
    text = linecache.getline(filename, number).strip()
    return f"{filename}, line {number}" + (f", `{text}`: " if text else ": ")
