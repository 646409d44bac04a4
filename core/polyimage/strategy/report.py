"""What was measured along the way. The proof does not depend on any of it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from polyimage.problem.model import Problem
from polyimage.result.enclosure import Enclosure, Node
from polyimage.sos.moments import unit_volume
from polyimage.strategy.programs import Solved, Work
from polyimage.strategy.settings import Settings
from polyimage.support.memory import peak_memory
from polyimage.witnesses.attained import AttainedFront
from polyimage.witnesses.grid import FINEST, Grid, ImageGrid

MOST_DOTS = 1500
MARGIN_WORTH_A_NOTE = 1e-4  # from here on it shows in the volume


class Report:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.work = Work()
        self.notes = list(problem.notes)
        self.solved: list[Solved] = []
        self.reason: str | None = None  # why the result is not certified
        self._share_of_region = 0.0
        self._measured: dict[str, Any] = {
            "volume": 0.0,
            "volume_uncertainty": 0.0,
            "image_volume": 0.0,
            "volume_error": None,
            "gap": None,
            "witnesses": [],
        }

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.work.add(Work(**{phase: time.perf_counter() - started}))

    def add_volumes(self, enclosure: Enclosure, image: ImageGrid) -> None:
        # On the image's own points, the two sampling errors largely cancel in the ratio.
        grid = image.grid
        if not image.reached.any():
            grid = Grid(grid.dimension, max(grid.shape[0], FINEST.get(grid.dimension, 4) // 4))
        inside = grid.mark(lambda points: enclosure.slack(points) >= 0)
        if grid is image.grid:
            for _ in range(3):
                if not image.search(np.flatnonzero(inside & ~image.reached), 200):
                    break
        volume, uncertainty = grid.volume(inside)
        image_volume = image.grid.volume(image.reached)[0]
        self._share_of_region = volume / unit_volume(grid.dimension, enclosure.cell.is_round)
        dots = (
            image.dots if len(image.dots) >= 100 else np.vstack([image.dots, image.witnesses.seeds])
        )
        dots = np.random.default_rng(0).permutation(dots)[:MOST_DOTS]
        self._measured |= {
            "volume": volume * enclosure.jacobian,
            "volume_uncertainty": uncertainty * enclosure.jacobian,
            "image_volume": image_volume * enclosure.jacobian,
            "volume_error": volume / image_volume - 1 if image_volume else None,
            "witnesses": dots.round(5).tolist(),
        }
        if not len(image.witnesses.seeds) and not image_volume:
            self.notes.append("No point of the image was found: it may be empty.")
        elif not image_volume:
            self.notes.append("The image seems to have no volume, so it has no volume error.")

    def add_front(self, enclosure: Enclosure, attained: AttainedFront, gap: float) -> None:
        unit = (2 * attained.costs - 1) * attained.signs
        self._measured |= {
            "gap": gap,
            "attained": (enclosure.offset + unit @ enclosure.matrix.T).tolist(),
            "decisions": attained.decisions().tolist(),
        }

    def to_data(self, root: Node) -> dict[str, Any]:
        cells, solved = sum(1 for _ in root.leaves()), self.solved
        status = self._status(cells)
        highest = max(solved, key=lambda each: each.order, default=None)
        blocks = [size for each in solved for size in each.blocks]
        return {
            "name": self.problem.name,
            "method": highest.method if highest else self.settings.method,
            "order": highest.order if highest else self.settings.order,
            "solver": self.settings.solver,
            "status": status,
            "certified": self.reason is None,
            "reason": self.reason,
            "objective": solved[-1].objective if solved and root.split is None else None,
            "margin": max((each.margin for each in solved), default=None),
            "tolerance": self.settings.tolerance,
            "cells": cells,
            "seconds": vars(self.work).copy(),
            "sizes": {
                "unknowns": sum(each.free for each in solved)
                + sum(n * (n + 1) // 2 for n in blocks),
                "constraints": sum(each.constraints for each in solved),
                "psd_blocks": blocks,
                "largest_block": max(blocks, default=0),
            },
            "cliques": [self._names(clique) for clique in highest.cliques] if highest else [],
            "peak_memory": peak_memory(),
            "notes": self.notes + self._advice(cells, status),
            **self._measured,
        }

    def _error(self) -> float:
        """What the tolerance is held to."""
        errors = (self._measured["gap"], self._measured["volume_error"], self._share_of_region)
        return next(error for error in errors if error is not None)

    def _status(self, cells: int) -> str:
        if self.reason is not None:
            return "uncertified"
        if not cells:
            return "empty"
        tolerance = self.settings.tolerance
        return "tolerance_not_met" if tolerance and self._error() > tolerance else "done"

    def _advice(self, cells: int, status: str) -> list[str]:
        advice = []
        if status == "tolerance_not_met":
            advice.append(f"The tolerance was not met: the error is {self._error():.3%}.")
        if cells == 1 and self.solved:
            if self.solved[-1].status == "stopped":
                advice.append("The solver stopped at the time limit, so the enclosure is looser.")
            elif self.solved[-1].margin > MARGIN_WORTH_A_NOTE:
                advice.append("The solve was inaccurate, so the proof needed a wide margin.")
            if self._share_of_region > 0.995 and self._error() > 0.01:
                advice.append(
                    "The enclosure is all of B, as low orders give when the image fills much of "
                    "it. Raise the order, or ask for a tolerance."
                )
        return advice

    def _names(self, clique: tuple[int, ...]) -> list[str]:
        """Variables that the product introduced are written #number."""
        names = self.problem.variables + self.problem.outputs
        return [names[v] if v < len(names) else f"#{v}" for v in sorted(clique)]
