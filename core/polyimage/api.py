"""`approximate`: the whole way from a problem to a checked result."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

import numpy as np

from polyimage.engine.loop import Engine
from polyimage.engine.settings import Settings, default_tolerance, whole_number
from polyimage.errors import ProblemError
from polyimage.problem.model import Problem
from polyimage.problem.syntax.faults import shorten
from polyimage.problem.syntax.ranges import EVERYTHING
from polyimage.problem.syntax.script import Script
from polyimage.proof.state import Proof
from polyimage.provers.registry import provers_for
from polyimage.provers.sos.choices import require_choices
from polyimage.questions.bounded import Bounded
from polyimage.questions.choice import question_for
from polyimage.result.finish import Finisher
from polyimage.result.interface import Result
from polyimage.support.executors import Workers
from polyimage.support.machine import keep_freed_memory
from polyimage.support.stopwatch import recording
from polyimage.support.threads import single_thread


def approximate(
    problem: Problem,
    method: str = "auto",
    order: int | None = None,
    *,
    solver: str = "sampled",
    tolerance: float | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    sparsity: str = "auto",
    symmetry: bool = True,
    solver_options: Mapping[str, float | str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Enclose the problem's image, prove the enclosure, and say how tight it is.

    With a tolerance, such as 0.01, it refines until the proved error, or a Pareto front's gap, is
    that small. With no options it aims at 1%, within a limit on work. With one of the paper's
    methods or an order, and no tolerance, it gives one polynomial. The answer is the same on every
    run, unless the time limit cuts it short. Tasks run on `executor`, or else on `workers` local
    processes. `progress` receives short lines of text.
    """
    if not isinstance(problem, Problem):
        raise ProblemError("approximate takes a Problem: read a file with load_problem first")
    options: Any = solver_options or {}  # `Settings` checks them
    settings = Settings(
        method,
        order,
        solver,
        tolerance,
        time_limit,
        sparsity,
        symmetry,
        options,
        work_limit,
    )
    require_choices(settings)
    proof, question, provers = Proof(problem), None, provers_for(settings)
    pool = Workers(executor, whole_number("workers", workers))
    with _running(pool), recording() as stopwatch:
        engine = Engine(settings, provers, pool, stopwatch, progress or (lambda line: None))
        goals = len(problem.goals or ())
        engine.answer(Bounded(settings.tolerance or default_tolerance(goals)), proof)
        if not proof.is_empty:
            if proof.partition is None:
                raise ProblemError(_why_not_bounded(engine, proof))
            question = question_for(proof.partition, settings)
            engine.answer(question, proof)
        return Finisher(engine, proof, question).result()


def _why_not_bounded(engine: Engine, proof: Proof) -> str:
    if proof.obstacle is not None and not (
        proof.obstacle.is_about_a_variable and engine.budget.timed_out
    ):
        return proof.obstacle.message
    bounds = Script(proof.data).stated_bounds()
    open_ = [name for name in proof.problem.variables if bounds.get(name, EVERYTHING).is_open]
    advice = f", or bounds on {shorten(', '.join(open_))}" if open_ else ""
    if engine.budget.timed_out:
        spent, wanted = f"{engine.settings.time_limit:.3g} s", "a longer time limit"
    else:
        spent, wanted = (
            f"{engine.settings.work_allowed:.3g} units of work",
            "a higher limit on work",
        )
    return f"the problem could not be bounded in {spent}. Give it {wanted}{advice}"


@contextmanager
def _running(workers: Workers) -> Iterator[None]:
    keep_freed_memory()
    try:
        with single_thread(), np.errstate(all="ignore"):
            yield
    except OverflowError as error:
        raise ProblemError(
            "the outputs or their volume lie outside the range of doubles, about 1e-300 to "
            "1e300. Scale the map by a constant"
        ) from error
    finally:
        workers.stop()
