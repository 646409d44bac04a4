"""`approximate`: the whole way from a problem to a checked result."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from polyimage.api.running import require_problem, running, why_not_bounded
from polyimage.engine.loop import Engine
from polyimage.engine.settings import FITTED, Settings, default_tolerance
from polyimage.problem.model import Problem
from polyimage.proof.state import Proof
from polyimage.provers.registry import provers_for
from polyimage.provers.sos.choices import require_choices
from polyimage.provers.sos.solvers import known_name
from polyimage.questions.bounded import Bounded
from polyimage.questions.choice import question_for
from polyimage.result.finish import Finisher
from polyimage.result.interface import Result

if TYPE_CHECKING:
    from polyimage.api.fitted import Finder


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
    require_problem("approximate", problem)
    options: Any = solver_options or {}  # `Settings` checks them
    settings = Settings(
        method,
        order,
        known_name(str(solver)),
        tolerance,
        time_limit,
        sparsity,
        symmetry,
        options,
        work_limit,
    )
    require_choices(settings)
    if settings.method != FITTED:
        with running(settings, provers_for(settings), executor, workers, progress) as engine:
            return _enclosed(engine, Proof(problem))
    from polyimage.api import fitted  # it loads SciPy

    find = fitted.by_fitting(problem, settings.order)
    return _around_a_subdivision(problem, settings, find, executor, workers, progress)


def prove_inequality(
    problem: Problem,
    inequality: object,
    settings: Settings,
    seconds: float,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """The result of a user's own method, which took `seconds` to propose this inequality."""
    from polyimage.api import fitted
    from polyimage.shapes.loosening import read_proposal

    find = fitted.by_loosening(read_proposal(inequality, problem.outputs), seconds)
    return _around_a_subdivision(problem, settings, find, executor, workers, progress)


def _around_a_subdivision(
    problem: Problem,
    settings: Settings,
    find: "Finder",
    executor: Executor | None,
    workers: int | None,
    progress: Callable[[str], None] | None,
) -> Result:
    from polyimage.api import fitted

    first = fitted.enclosing_settings(problem, settings)
    proof = Proof(fitted.without_goals(problem))
    with running(first, provers_for(first), executor, workers, progress) as engine:
        enclosed = _enclosed(engine, proof)
        if proof.best is None or enclosed.status in ("empty", "uncertified"):
            return enclosed
        engine.settings = settings
        engine.budget.set_time_limit(settings.time_limit)
        found = find(enclosed._image(), engine)
        notes = [*proof.notes, *found.notes, *([fitted.NO_FRONT] if problem.goals else [])]
        return fitted.cut_by(found._replace(notes=notes), enclosed, proof.best.frame, engine)


def _enclosed(engine: Engine, proof: Proof) -> Result:
    settings, question, goals = engine.settings, None, len(proof.problem.goals or ())
    engine.answer(Bounded(settings.tolerance or default_tolerance(goals)), proof)
    if not proof.is_empty:
        if proof.partition is None:
            raise why_not_bounded(engine, proof.problem, proof.obstacle)
        question = question_for(proof.partition, settings)
        engine.answer(question, proof)
    return Finisher(engine, proof, question).result()
