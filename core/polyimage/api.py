"""`approximate`: the whole way from a problem to a checked result."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

import numpy as np

from polyimage.checker.budget import OverBudgetError, until
from polyimage.errors import ProblemError
from polyimage.problem.model import Problem
from polyimage.problem.syntax.faults import shorten
from polyimage.problem.syntax.ranges import EVERYTHING
from polyimage.problem.syntax.script import Script
from polyimage.result.interface import Result
from polyimage.provers.sos.solvers import require_solver
from polyimage.result.finish import finish
from polyimage.strategy.run import GRACE, Run
from polyimage.engine.settings import Settings, whole_number
from polyimage.strategy.ways import choose
from polyimage.support.executors import Workers
from polyimage.support.machine import keep_freed_memory
from polyimage.support.threads import single_thread


def approximate(
    problem: Problem,
    method: str = "auto",
    order: int | None = None,
    *,
    solver: str = "sampled",
    tolerance: float | None = None,
    time_limit: float | None = None,
    sparsity: str = "auto",
    symmetry: bool = True,
    solver_options: Mapping[str, float | str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Enclose the problem's image, prove the enclosure, and say how tight it is.

    With a tolerance, such as 0.01, it refines until the proved error, or a Pareto front's gap, is
    that small. With no options it aims at 1% for at most 30 s. With one of the paper's methods or
    an order, and no tolerance, it gives one polynomial. Cells run on `executor`, or else on
    `workers` local processes. `progress` receives short lines of text.
    """
    if not isinstance(problem, Problem):
        raise ProblemError("approximate takes a Problem: read a file with load_problem first")
    options: Any = solver_options or {}
    settings = Settings(method, order, solver, tolerance, time_limit, sparsity, symmetry, options)
    require_solver(solver, options)
    pool = Workers(executor, whole_number("workers", workers))
    run = Run(problem, settings, pool, progress or (lambda line: None))
    with _running(run):
        way = choose(run)
        run.progress("bounding the problem")
        way.prepare()
        if not run.is_empty:
            way.enclose()
        return finish(run)


def _advice_on_bounds(problem: Problem) -> str:
    bounds = Script(problem._to_data()).stated_bounds()
    open_ = [name for name in problem.variables if bounds.get(name, EVERYTHING).is_open]
    return f", or bounds on {shorten(', '.join(open_))}" if open_ else ""


@contextmanager
def _running(run: Run) -> Iterator[None]:
    """One deadline for every phase, and a plain message for what cannot end in a result."""
    keep_freed_memory()
    try:
        with single_thread(), np.errstate(all="ignore"), until(run.deadline + GRACE):
            yield
    except OverBudgetError:
        raise ProblemError(
            f"the problem could not be bounded in {run.deadline - run.started:.3g} s. Give it a "
            f"tolerance and a longer time limit{_advice_on_bounds(run.problem)}"
        ) from None
    except OverflowError as error:
        raise ProblemError(
            "the outputs or their volume lie outside the range of doubles, about 1e-300 to "
            "1e300. Scale the map by a constant"
        ) from error
    finally:
        run.workers.stop()
