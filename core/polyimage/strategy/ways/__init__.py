"""The ways of running, and the choice among them.

Each has two steps. `prepare` proves a first enclosure, the region B, or raises. `enclose` tightens
it. The SOS side loads SciPy, so it is imported only by the ways that use it.
"""

from polyimage.strategy.run import Run
from polyimage.engine.settings import SUBDIVISION
from polyimage.strategy.ways.contest import Contest
from polyimage.strategy.ways.one_polynomial import OneProgram, Racing
from polyimage.strategy.ways.planes import Subdivision
from polyimage.strategy.ways.refining import Refining
from polyimage.strategy.ways.way import Way


def choose(run: Run) -> Way:
    settings = run.settings
    if settings.is_open:
        return Subdivision(run) if settings.method == SUBDIVISION else Contest(run)
    if settings.tolerance is not None or (run.problem.goals and not settings.is_fixed):
        return Refining(run)
    return OneProgram(run) if settings.is_fixed else Racing(run)
