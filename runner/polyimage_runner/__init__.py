"""The command line, and sweeps on Hydra, Ray and MLflow.

The names in `__all__` are public, and every submodule is private. They load on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from polyimage_runner.notebook import load_store, run_sweep

__all__ = ["load_store", "run_sweep"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'polyimage_runner' has no attribute {name!r}")
    return getattr(importlib.import_module("polyimage_runner.notebook"), name)
