"""The hierarchies. Each module here has `build(forms, cell, order) -> Program`, which minimises
the integral of `Program.goal` over B, and `IS_SPARSE`, which says if it can exploit cliques.
"""

import importlib
import pkgutil
from types import ModuleType


def method_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def load_method(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name}")
