"""Choose the method and the order: a short race, with the time going to whichever leads."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from polyimage.checker.budget import OverBudgetError
from polyimage.provers.sos.solvers import Limits
from polyimage.provers.sos.programs.solution import SolveError
from polyimage.provers.sos.planner import Plan, Planner, Solved

SECONDS = 20.0  # for a race that is the whole run
# For each heat: a program's share of the time, and how many formulations run.
HEATS = ((0.01, 9), (0.05, 3), (0.2, 2), (1.0, 1), (1.0, 2))
TIGHT_ENOUGH = 1e-3  # about the noise of the scores
OVERRUN = 1 / 3  # of the race's time, by which its last program may run over
FASTEST_PACE = 0.4  # a quick small solve says little of a large one
# A higher order that scores this much worse, with a margin this wide, is past what doubles support.
RELAPSE, RELAPSE_MARGIN = 1.2, 1e-4
Family = tuple[str, bool]  # the method, and whether it is sparse


class Race:
    """`score` gives a solved program's excess, relative to the image. The least so far is kept."""

    def __init__(
        self,
        planner: Planner,
        score: Callable[[Solved], float],
        progress: Callable[[str], None],
    ) -> None:
        self.planner, self.score, self.progress = planner, score, progress
        self.limits = Limits()
        self.best: Solved | None = None
        self.failure: str | None = None
        self.best_score = math.inf
        self._families = [(m, s) for m in planner.settings.methods for s in planner.layouts(m)]
        self._scores: dict[Family, float] = {}
        self._orders = dict.fromkeys(self._families, 0)  # the highest tried
        self._ceilings = dict.fromkeys(self._families, math.inf)  # the lowest that failed
        self._pace = dict.fromkeys(self._families, 1.0)  # measured over predicted seconds

    def run(self, limits: Limits, end: float, enough: float = TIGHT_ENOUGH) -> None:
        """Until `end`, or a score of `enough`. Only the deadline stops the first program."""
        self.limits = limits
        with suppress(OverBudgetError):
            self._run(end, max(enough, TIGHT_ENOUGH))

    def _run(self, end: float, enough: float) -> None:
        deadline = self.limits.deadline
        total = end - time.monotonic()
        for share, count in HEATS:
            started = 0
            for family in self._ranked(share * total):
                seconds = min(share * total, end - time.monotonic())
                if self.best_score <= enough or started == count:
                    break
                plan = self._next(family, seconds)
                if plan is not None:
                    started += 1
                    stop = min(deadline, end + OVERRUN * total, time.monotonic() + 1 + 3 * seconds)
                    self._attempt(family, plan, stop, seconds)
        if self.best is None and time.monotonic() < deadline:
            self._last_resort(deadline)

    def _next(self, family: Family, seconds: float) -> Plan | None:
        plans = self.planner.ladder(*family, seconds / self._pace[family])
        fresh = [p for p in plans if self._orders[family] < p.order < self._ceilings[family]]
        return fresh[-1] if fresh else None

    def _ranked(self, seconds: float) -> list[Family]:
        """Tightest first. Low orders often all return B: then the highest order leads."""

        def key(family: Family) -> tuple[float, int]:
            plan = self._next(family, seconds)
            reach = plan.order - (family[0] == "exists") if plan else 0
            worst = max(self._scores.values(), default=0.0)
            return round(self._scores.get(family, worst), 3), -reach

        return sorted(self._families, key=key)

    def _attempt(self, family: Family, plan: Plan, deadline: float, seconds: float) -> None:
        self.progress(f"{plan.method}, order {plan.order}")
        started = time.perf_counter()
        try:
            solved = self.planner.run(
                plan, replace(self.limits, deadline=deadline, seconds=seconds)
            )
        except SolveError as error:
            self._ceilings[family], self.failure = plan.order, str(error)
            return
        except OverBudgetError:
            self._ceilings[family] = plan.order
            return
        taken = time.perf_counter() - started
        self._pace[family] = max(FASTEST_PACE, (taken + 0.1) / (plan.cost.seconds + 0.1))
        score = self.score(solved)
        if (
            score > RELAPSE * self._scores.get(family, math.inf) + TIGHT_ENOUGH
            and solved.margin > RELAPSE_MARGIN
        ):
            self._ceilings[family] = plan.order  # past what the arithmetic supports
        else:
            self._orders[family] = plan.order
        self._scores[family] = min(score, self._scores.get(family, math.inf))
        if score < self.best_score:
            self.best, self.best_score = solved, score

    def _last_resort(self, deadline: float) -> None:
        """Nothing ran in the time, so run the cheapest program that fits the limits."""
        settings = self.planner.settings
        order = settings.order or 1
        plans = [p for method in settings.methods if (p := self.planner.cheapest(method, order))]
        if not plans:
            self.planner.fitting(settings.methods[-1], order)  # raises, with advice
        for plan in sorted(plans, key=lambda plan: plan.cost.seconds):
            if self.best is None:
                self._attempt((plan.method, plan.is_sparse), plan, deadline, math.inf)
