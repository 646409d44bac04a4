"""`bounds` and `check`: two questions about the extremes of some outputs."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor

from polyimage.api.running import require_problem, running, why_not_bounded
from polyimage.checker.extremes.subject import margins_of, subject_of
from polyimage.engine.ends import EndsQuestion
from polyimage.engine.loop import Engine
from polyimage.engine.settings import Settings, positive_number
from polyimage.errors import ProblemError
from polyimage.problem.fields import read_constraints
from polyimage.problem.model import Problem
from polyimage.problem.syntax.limits import MAX_OUTPUTS, MAX_OUTPUTS_OF_ALL_STEPS
from polyimage.proof.ends import Ends
from polyimage.provers.registry import provers_for
from polyimage.questions.extremes import DEFAULT_TOLERANCE, Extremes
from polyimage.questions.requirements import Requirements
from polyimage.result.answering import bounds_report, check_report, finished
from polyimage.result.extremes import Bounds, Check

CHECKING_WORK = 60.0  # unless a limit on work is given


def bounds(
    problem: Problem,
    *,
    tolerance: float | None = None,
    within: float | None = None,
    every_step: bool = False,
    time_limit: float | None = None,
    work_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
) -> Bounds:
    """Bracket each output's least and greatest value. Both sides of a bracket are proved.

    `tolerance` is a share of the output's attained range, for both brackets together, and `within`
    is a bracket's absolute width. With neither it aims at 0.1%, within a limit on work. If the
    problem has goals, only those ends are refined, to a share of their own values.
    """
    require_problem("bounds", problem)
    within = positive_number("within", within, "1e-5")
    # Like a tolerance, a width lifts the default limit on work.
    aim = DEFAULT_TOLERANCE if within and tolerance is None else tolerance
    settings = Settings(tolerance=aim, time_limit=time_limit, work_limit=work_limit)
    proof = _proof_for(problem, None, len(problem.outputs), every_step)
    question = Extremes(proof.claim.size, problem.goals, tolerance and settings.tolerance, within)
    with running(settings, provers_for(settings, True), executor, workers, progress) as engine:
        _answer(engine, question, proof)
        report = bounds_report(proof, question, engine)
        return Bounds(*finished(proof, engine, None, report), problem)


def check(
    problem: Problem,
    requirements: Sequence[object] | object,
    *,
    every_step: bool = False,
    time_limit: float | None = None,
    work_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
) -> Check:
    """Prove that some inequalities hold at every point of S, or find a point that breaks one.

    They are text or SymPy relations, in the outputs, the variables and the problem's other names.
    """
    require_problem("check", problem)
    if not (texts := [entry.text for entry in read_constraints(requirements)]):
        raise ProblemError("check needs a requirement, such as 'y <= 1'")
    margins = margins_of(problem._to_data(), texts)
    limit = CHECKING_WORK if work_limit is None else work_limit
    settings = Settings(time_limit=time_limit, work_limit=limit)
    proof = _proof_for(problem, texts, len(margins), every_step)
    question = Requirements(proof.claim.size, [margin.is_strict for margin in margins])
    with running(settings, provers_for(settings, True), executor, workers, progress) as engine:
        _answer(engine, question, proof)
        report = check_report(proof, question, engine, texts, margins)
        return Check(*finished(proof, engine, texts, report), problem)


def _proof_for(problem: Problem, texts: list[str] | None, size: int, every_step: bool) -> Ends:
    if every_step and problem.steps is None:
        raise ProblemError("the problem has no 'steps', so there is no every step to ask about")
    count = size * (problem.steps or 1 if every_step else 1)
    if size > MAX_OUTPUTS or count > MAX_OUTPUTS_OF_ALL_STEPS:
        limit = MAX_OUTPUTS if size > MAX_OUTPUTS else MAX_OUTPUTS_OF_ALL_STEPS
        raise ProblemError(f"that asks about {count:,} values, and the limit is {limit:,}")
    return Ends(problem, subject_of(problem._to_data(), texts, bool(every_step)))


def _answer(engine: Engine, question: EndsQuestion, proof: Ends) -> None:
    engine.answer(question, proof)
    if proof.finishing_work is None:
        raise why_not_bounded(engine, proof.problem, proof.obstacle)
