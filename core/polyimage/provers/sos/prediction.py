"""Predict a job's cost without solving anything, for a scheduler and for an early refusal."""

import json
import math
from functools import lru_cache

from polyimage.engine.settings import DEFAULT_WORK, Settings
from polyimage.errors import TooLargeError
from polyimage.problem.model import Problem
from polyimage.provers.sos.methods import method_names
from polyimage.provers.sos.normalize.normal_form import Cell
from polyimage.provers.sos.normalize.preparation import sketch
from polyimage.provers.sos.options import OPTIONS
from polyimage.provers.sos.planner import Planner
from polyimage.provers.sos.programs.cost import Cost
from polyimage.provers.sos.rounding.derivation import Derivation
from polyimage.work import allowance

AUTOMATIC_MEMORY = 1e9  # what a program of about 20 s takes
LARGEST_MACHINE = 4e12
NOTHING = Cost(0.1, 0.0)


def predict(
    problem: Problem,
    method: str,
    order: int | None,
    solver: str = "sampled",
    sparsity: str = "auto",
) -> Cost:
    """A program too large for any machine costs nothing here: its job refuses it, with advice."""
    if method not in method_names() or order is None:
        return Cost(DEFAULT_WORK, AUTOMATIC_MEMORY)
    return _predict(json.dumps(problem._to_data()), method, order, solver, sparsity)


@lru_cache(maxsize=1024)
def _predict(content: str, method: str, order: int, solver: str, sparsity: str) -> Cost:
    if sketched := _sketch(content, sparsity):
        settings = Settings(method, order, solver, sparsity=sparsity)
        with allowance(_setup_work(content)):
            plan = Planner(*sketched, settings, LARGEST_MACHINE).cheapest(method, order)
            return plan.cost if plan else NOTHING
    return NOTHING


@lru_cache(maxsize=256)
def _sketch(content: str, sparsity: str) -> tuple[Derivation, Cell] | None:
    """Most of the work, which a sweep's jobs share."""
    with allowance(_setup_work(content)):
        derivation, cell = sketch(Problem._from_data(json.loads(content)), sparsity)
        return None if cell is None else (derivation, cell)
    return None


def _setup_work(content: str) -> float:
    return OPTIONS.chain_setup_work if json.loads(content).get("steps") else math.inf


def require_affordable(problem: Problem, settings: Settings) -> None:
    """Refuse a chain of steps that no program suits, before the long work of bounding it."""
    # With a limit of the user's own, that decides how long is too long.
    with allowance(math.inf if settings.has_limit else OPTIONS.chain_setup_work):
        derivation, cell = sketch(problem, settings.sparsity)
        if cell is not None:
            Planner(derivation, cell, settings).last_resorts()  # raises, with advice
        return
    raise TooLargeError(
        f"{problem.steps} steps are too many to set up as an SOS program; try method subdivision"
    )
