"""Predict a job's cost without solving anything, for a scheduler."""

import json
from functools import lru_cache

from polyimage.normalize.preparation import sketch
from polyimage.problem.model import Problem
from polyimage.sos.cost import Cost
from polyimage.strategy.programs import Planner
from polyimage.strategy.race import SECONDS
from polyimage.strategy.settings import Settings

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
    if method == "auto" or order is None:
        return Cost(SECONDS, AUTOMATIC_MEMORY)
    return _predict(json.dumps(problem._to_data()), method, order, solver, sparsity)


@lru_cache(maxsize=1024)
def _predict(content: str, method: str, order: int, solver: str, sparsity: str) -> Cost:
    derivation, cell = sketch(Problem._from_data(json.loads(content)), sparsity)
    if cell is None:
        return NOTHING
    settings = Settings(method, order, solver, sparsity=sparsity)
    plan = Planner(derivation, cell, settings, LARGEST_MACHINE).cheapest(method, order)
    return plan.cost if plan else NOTHING
