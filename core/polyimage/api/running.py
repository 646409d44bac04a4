"""What every run shares: the engine with its workers, and the errors that end one."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager

import numpy as np

from polyimage.engine.loop import Engine
from polyimage.engine.roles import Prover
from polyimage.engine.settings import Settings, whole_number
from polyimage.errors import ProblemError
from polyimage.problem.model import Problem
from polyimage.problem.syntax.faults import shorten
from polyimage.problem.syntax.ranges import EVERYTHING
from polyimage.problem.syntax.script import Script
from polyimage.proof.state import Obstacle
from polyimage.support.executors import Workers
from polyimage.support.machine import keep_freed_memory
from polyimage.support.stopwatch import recording
from polyimage.support.threads import single_thread


def require_problem(function: str, problem: object) -> None:
    if not isinstance(problem, Problem):
        raise ProblemError(f"{function} takes a Problem: read a file with load_problem first")


@contextmanager
def running(
    settings: Settings,
    provers: Sequence[Prover],
    executor: Executor | None,
    workers: int | None,
    progress: Callable[[str], None] | None,
) -> Iterator[Engine]:
    pool = Workers(executor, whole_number("workers", workers))
    keep_freed_memory()
    try:
        with single_thread(), np.errstate(all="ignore"), recording() as stopwatch:
            yield Engine(settings, provers, pool, stopwatch, progress or (lambda line: None))
    except OverflowError as error:
        raise ProblemError(
            "the outputs or their volume lie outside the range of doubles, about 1e-300 to "
            "1e300. Scale the map by a constant"
        ) from error
    finally:
        pool.stop()


def why_not_bounded(engine: Engine, problem: Problem, obstacle: Obstacle | None) -> ProblemError:
    if obstacle is not None and not (obstacle.is_about_a_variable and engine.budget.timed_out):
        return ProblemError(obstacle.message)
    bounds = Script(problem._to_data()).stated_bounds()
    open_ = [name for name in problem.variables if bounds.get(name, EVERYTHING).is_open]
    advice = f", or bounds on {shorten(', '.join(open_))}" if open_ else ""
    if engine.budget.timed_out:
        spent, wanted = f"{engine.settings.time_limit:.3g} s", "a longer time limit"
    else:
        spent = f"{engine.settings.work_allowed:.3g} units of work"
        wanted = "a higher limit on work"
    return ProblemError(f"the problem could not be bounded in {spent}. Give it {wanted}{advice}")
