"""All that the runner uses of the core, beyond its public names. It is not for users.

Whatever is slow to load is imported only when it is called, so that the command starts at once.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from polyimage.engine.settings import FITTED, SPARSITY, SUBDIVISION, Settings
from polyimage.problem.importing import is_robot
from polyimage.provers.sos.methods import method_names
from polyimage.provers.sos.solvers import known_name, require_solver, with_log
from polyimage.result.quality import headline
from polyimage.support import machine, printing

if TYPE_CHECKING:
    from collections.abc import Mapping
    from contextlib import AbstractContextManager

    from matplotlib.figure import Figure

    from polyimage.problem.model import Problem
    from polyimage.provers.sos.programs.cost import Cost
    from polyimage.result.interface import Result
    from polyimage.support.files import PathLike
    from polyimage.support.memory import MemoryMeter

__all__ = [
    "FITTED",
    "SPARSITY",
    "SUBDIVISION",
    "Settings",
    "blas_threads",
    "constant_value",
    "draw_grid",
    "export_sdpa",
    "headline",
    "is_robot",
    "known_name",
    "machine",
    "measuring_memory",
    "method_names",
    "predict",
    "printing",
    "prove_inequality",
    "require_solver",
    "with_log",
]


def predict(problem: Problem, method: str, order: int | None, *settings: Any) -> Cost:
    from polyimage.provers.sos import prediction

    return prediction.predict(problem, method, order, *settings)


def export_sdpa(problem: Problem, method: str, order: int, path: PathLike) -> str:
    from polyimage.provers.sos import export

    return export.export_sdpa(problem, method, order, path)


def prove_inequality(*arguments: Any, **how: Any) -> Result:
    from polyimage.api import image

    return image.prove_inequality(*arguments, **how)


def draw_grid(panels: Mapping[tuple[int, int], tuple[str, Result]]) -> Figure:
    """Results with their headings, by row and column."""
    from polyimage.plots import grid

    scenes = {at: replace(result._scene(), title=title) for at, (title, result) in panels.items()}
    return grid.draw_grid(scenes)


def constant_value(text: str) -> float:
    """Of an expression with no names."""
    from polyimage.checker.rounded.graph import Graph

    graph = Graph({"variables": [], "constraints": [], "map": [["value", text]]}, ())
    return float(graph.constant_part(graph.outputs[0]))


def blas_threads(threads: int) -> AbstractContextManager[object]:
    from polyimage.support import threads as pools

    return pools.blas_threads(threads)


def measuring_memory() -> AbstractContextManager[MemoryMeter]:
    from polyimage.support import memory

    return memory.measuring_memory()
