"""Write a program for another solver."""

from polyimage.engine.settings import Settings
from polyimage.errors import ProblemError
from polyimage.problem.model import Problem
from polyimage.provers.sos.choices import require_choices
from polyimage.provers.sos.normalize.preparation import prepare
from polyimage.provers.sos.planner import Planner
from polyimage.provers.sos.solvers._sdpa import write_sdpa
from polyimage.support.files import PathLike, writing


def export_sdpa(problem: Problem, method: str, order: int, path: PathLike) -> str:
    """Returns a line that says how to read the file's optimum."""
    settings = Settings(method, order)
    require_choices(settings)
    if method == "auto" or order is None:
        raise ProblemError("export needs one program: name its method and order")
    prepared = prepare(problem)
    if prepared.cell is None or prepared.is_empty:
        raise ProblemError(f"there is no program to export. {' '.join(prepared.notes)}")
    plan = Planner(prepared.derivation, prepared.cell, settings).fitting(method, order)
    meaning = "SDPA's form maximises, so this file's optimum is minus the objective."
    with writing(path) as file:
        write_sdpa(plan.program, file, f"polyimage, {method}, order {order}. {meaning}")
    return meaning
