"""Proved enclosures of the image of a semialgebraic set.

The names in `__all__` are the public interface; every submodule is private. They load on first
use, so that importing the package is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from polyimage.errors import (
    PolyimageError,
    ProblemError,
    ProofError,
    SolverUnavailableError,
    TooLargeError,
)

if TYPE_CHECKING:
    from polyimage.api.extremes import bounds, check
    from polyimage.api.image import approximate
    from polyimage.api.sampling import sample_image
    from polyimage.checker.verify import verify
    from polyimage.problem.file.reader import load_problem
    from polyimage.problem.model import Problem
    from polyimage.result.extremes import Bounds, Check
    from polyimage.result.interface import Result
    from polyimage.result.loading import load_result
    from polyimage.result.shape import Shape

__all__ = [
    "Bounds",
    "Check",
    "PolyimageError",
    "Problem",
    "ProblemError",
    "ProofError",
    "Result",
    "Shape",
    "SolverUnavailableError",
    "TooLargeError",
    "approximate",
    "bounds",
    "check",
    "load_problem",
    "load_result",
    "sample_image",
    "verify",
]

_HOMES = {
    "Bounds": "result.extremes",
    "Check": "result.extremes",
    "Problem": "problem.model",
    "Result": "result.interface",
    "Shape": "result.shape",
    "approximate": "api.image",
    "bounds": "api.extremes",
    "check": "api.extremes",
    "load_problem": "problem.file.reader",
    "load_result": "result.loading",
    "sample_image": "api.sampling",
    "verify": "checker.verify",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("polyimage")
    if name not in _HOMES:
        raise AttributeError(f"module 'polyimage' has no attribute {name!r}")
    return getattr(importlib.import_module(f"polyimage.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
