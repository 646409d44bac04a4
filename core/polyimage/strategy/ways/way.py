"""What every way of running has: its two steps, and the start of the SOS side."""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from polyimage.strategy.run import Run
from polyimage.points.principal_axes import Axes

if TYPE_CHECKING:
    from polyimage.strategy.polynomials import Polynomials

TIGHTENING_SHARE = 0.4  # of the time, for bounds that are only tighter
STAGED_TIGHTENING = 15.0  # seconds, at most


class Way(ABC):
    def __init__(self, run: Run) -> None:
        self.run = run

    def prepare(self) -> None:
        if self.run.problem.steps and not self.run.settings.is_open:
            from polyimage.provers.sos.prediction import require_affordable

            require_affordable(self.run.problem, self.run.settings)
        most = STAGED_TIGHTENING if self._is_staged else math.inf
        self._start_polynomials(self.run.after(TIGHTENING_SHARE, most))

    @abstractmethod
    def enclose(self) -> None: ...

    @property
    def polynomials(self) -> "Polynomials":
        assert self.run.polynomials is not None
        return self.run.polynomials

    @property
    def _is_staged(self) -> bool:
        """Multiplying out names and steps may take long, and then gives little."""
        return bool(self.run.problem.let or self.run.problem.steps)

    def _start_polynomials(self, tighten_until: float, axes: Axes | None = None) -> None:
        from polyimage.strategy.polynomials import Polynomials

        self.run.polynomials = polynomials = Polynomials(self.run, tighten_until, axes)
        self.run.report.notes += [
            n for n in polynomials.prepared.notes if n not in self.run.report.notes
        ]
