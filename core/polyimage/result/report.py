"""What was measured along the way, and what to tell the user about it."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from polyimage.problem.model import Problem
from polyimage.engine.settings import SUBDIVISION, Settings
from polyimage.support.memory import peak_memory
from polyimage.support.printing import percent, percent_above

if TYPE_CHECKING:
    from polyimage.provers.sos.planner import Solved

MARGIN_WORTH_A_NOTE = 1e-4  # from here on it shows in the volume


@dataclass
class Work:
    """Seconds by phase, summed over workers."""

    build: float = 0.0
    solve: float = 0.0
    prove: float = 0.0
    measure: float = 0.0

    def add(self, other: Work) -> None:
        for name, seconds in vars(other).items():
            setattr(self, name, getattr(self, name) + seconds)


class Report:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.work = Work()
        self.notes = list(problem.notes)
        self.solved: list[Solved] = []
        self.whole: Solved | None = None  # the program whose polynomial holds on all of B
        self.reason: str | None = None  # why the result is not certified
        self.is_cut_short = False  # by the time limit
        self.is_all_of_b = False
        self.flat_share: float | None = None  # with no volume: of the box around the witnesses
        self.measured: dict[str, Any] = {
            **dict.fromkeys(("volume", "volume_uncertainty", "image_volume"), 0.0),
            **dict.fromkeys(("volume_error", "gap")),
            "witnesses": [],
        }

    def forget_programs(self) -> None:
        """They are no longer part of the proof."""
        self.solved, self.whole = [], None

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.work.add(Work(**{phase: time.perf_counter() - started}))

    def to_data(self, cells: int, has_planes: bool) -> dict[str, Any]:
        solved, status = self.solved, self._status(cells)
        has_polynomial = self.whole is not None and (
            cells == 1 or (self.settings.tolerance is None and self.problem.goals is None)
        )
        highest = max(solved, key=lambda each: each.order, default=None)
        highest = None if has_planes and not has_polynomial else highest
        method = SUBDIVISION if has_planes else self.settings.method
        blocks = [size for each in solved for size in each.blocks]
        return {
            "name": self.problem.name,
            "method": highest.method if highest else method,
            "order": highest.order if highest else self.settings.order,
            "solver": self.settings.solver,
            "status": status,
            "certified": self.reason is None,
            "reason": self.reason,
            "timed_out": self.is_cut_short,
            "objective": self.whole.objective if self.whole and has_polynomial else None,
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
            "notes": self.notes + self._on_tolerance(status) + self._on_one_program(cells),
            "flat_share": self.flat_share,
            **self.measured,
        }

    def _held_to_tolerance(self) -> tuple[str, float | None]:
        if self.problem.goals is not None:
            return "the estimated gap", self.measured["gap"]
        if self.flat_share is not None:
            return "the enclosure's share of the box around the witnesses", self.flat_share
        return "the estimated error", self.measured["volume_error"]

    def _status(self, cells: int) -> str:
        if self.reason is not None:
            return "uncertified"
        if not cells:
            return "empty"
        tolerance, (_, figure) = self.settings.tolerance, self._held_to_tolerance()
        is_met = tolerance is None or (figure is not None and figure <= tolerance)
        return "done" if is_met else "tolerance_not_met"

    def _on_tolerance(self, status: str) -> list[str]:
        tolerance, (name, figure) = self.settings.tolerance, self._held_to_tolerance()
        error = self.measured.get("proved_error")
        proved = (
            "No error is proved."
            if error is None
            else f"The proved error is {percent_above(error)}."
        )
        shown = None if figure is None else percent(figure)
        if status == "tolerance_not_met":
            when = " in the time" * self.is_cut_short
            found = f"{name} is {shown}" if shown else "the error could not be estimated"
            return [
                f"The tolerance was not met{when}: {found}." + f" {proved}" * (error is not None)
            ]
        is_about_volume = self.problem.goals is None and self.flat_share is None
        if (
            status == "done"
            and tolerance
            and is_about_volume
            and not (error is not None and error <= tolerance)
        ):
            return [f"The tolerance is met only by the estimated error, {shown}. {proved}"]
        return []

    def _on_one_program(self, cells: int) -> list[str]:
        advice = []
        if cells == 1 and self.solved:
            if self.solved[-1].status == "stopped":
                advice.append("The solver stopped at the time limit, so the enclosure is looser.")
            elif self.solved[-1].margin > MARGIN_WORTH_A_NOTE:
                advice.append("The solve was inaccurate, so the proof needed a wide margin.")
            if self.is_all_of_b and (self._held_to_tolerance()[1] or 0) > 0.01:
                advice.append(
                    "The enclosure is all of B, as low orders give when the image fills much of "
                    "it. Raise the order, or ask for a tolerance."
                )
        return advice

    def _names(self, clique: tuple[int, ...]) -> list[str]:
        """Variables that the product introduced are written #number."""
        names = self.problem.variables + self.problem.outputs
        return [names[v] if v < len(names) else f"#{v}" for v in sorted(clique)]
