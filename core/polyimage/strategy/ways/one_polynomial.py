"""One polynomial for the whole image: from the program that was asked for, or from a race."""

from contextlib import suppress

from polyimage.checker.budget import OverBudgetError
from polyimage.strategy.ways.way import Way


class OneProgram(Way):
    def enclose(self) -> None:
        run, polynomials = self.run, self.polynomials
        try:
            plan = polynomials.planner.fitting(run.settings.method, run.settings.order or 1)
            polynomials.image  # noqa: B018  (first, so that a slow solve cannot take its time)
        except OverBudgetError:
            run.report.is_cut_short = True
        else:
            polynomials.solve(plan)


class Racing(Way):
    def enclose(self) -> None:
        from polyimage.strategy import race

        run, polynomials = self.run, self.polynomials
        with run.keeping_the_best(), suppress(OverBudgetError):
            image = polynomials.image.volume
            run.report.reason = polynomials.race(run.after(1, race.SECONDS), run.deadline, image)
