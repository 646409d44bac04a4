"""Predict a job's cost without solving anything, for a scheduler and for an early refusal."""

import json
import math
from contextlib import suppress
from functools import lru_cache

from polyimage.checker.budget import OverBudgetError, within
from polyimage.errors import TooLargeError
from polyimage.provers.sos.normalize.normal_form import Cell
from polyimage.provers.sos.normalize.preparation import sketch
from polyimage.problem.model import Problem
from polyimage.provers.sos.rounding.derivation import Derivation
from polyimage.provers.sos.programs.cost import Cost
from polyimage.provers.sos.planner import Planner
from polyimage.strategy.race import SECONDS
from polyimage.engine.settings import Settings

AUTOMATIC_MEMORY = 1e9  # what a program of about 20 s takes
LARGEST_MACHINE = 4e12
SKETCH_SECONDS = 5.0  # a chain that takes longer to set up takes many minutes to bound and solve
NOTHING = Cost(0.1, 0.0)


def predict(
    problem: Problem,
    method: str,
    order: int | None,
    solver: str = "sampled",
    sparsity: str = "auto",
) -> Cost:
    """A program too large for any machine costs nothing here: its job refuses it, with advice."""
    if method == "auto" or order is None:
        return Cost(SECONDS, AUTOMATIC_MEMORY)
    return _predict(json.dumps(problem._to_data()), method, order, solver, sparsity)


@lru_cache(maxsize=1024)
def _predict(content: str, method: str, order: int, solver: str, sparsity: str) -> Cost:
    if sketched := _sketch(content, sparsity):
        settings = Settings(method, order, solver, sparsity=sparsity)
        with suppress(OverBudgetError), within(_allowance(content)):
            plan = Planner(*sketched, settings, LARGEST_MACHINE).cheapest(method, order)
            return plan.cost if plan else NOTHING
    return NOTHING


@lru_cache(maxsize=256)
def _sketch(content: str, sparsity: str) -> tuple[Derivation, Cell] | None:
    """Most of the work, which a sweep's jobs share."""
    with suppress(OverBudgetError), within(_allowance(content)):
        derivation, cell = sketch(Problem._from_data(json.loads(content)), sparsity)
        return None if cell is None else (derivation, cell)
    return None


def _allowance(content: str) -> float:
    return SKETCH_SECONDS if json.loads(content).get("steps") else math.inf


def require_affordable(problem: Problem, settings: Settings) -> None:
    """Refuse a chain of steps that no program suits, before the long work of bounding it."""
    seconds = max(SKETCH_SECONDS, (settings.time_limit or 0) / 4)
    try:
        with within(seconds):
            derivation, cell = sketch(problem, settings.sparsity)
            if cell is not None:
                planner, order = Planner(derivation, cell, settings), settings.order or 1
                if not any(planner.cheapest(method, order) for method in settings.methods):
                    planner.fitting(settings.methods[-1], order)  # raises, with advice
    except OverBudgetError:
        raise TooLargeError(
            f"{problem.steps} steps are too many to set up as an SOS program in the time; "
            "try method subdivision"
        ) from None
