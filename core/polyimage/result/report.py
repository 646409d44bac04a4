"""A run's report: what was run, what was measured, and what to tell the user about it."""

from dataclasses import dataclass, field
from typing import Any

from polyimage.engine.settings import FITTED, SUBDIVISION, Settings
from polyimage.problem.model import Problem
from polyimage.proof.polynomials import Polynomials, ProgramFigures
from polyimage.support.printing import percent, percent_above

MARGIN_WORTH_A_NOTE = 1e-4  # from here on it shows in the volume


def _unmeasured() -> dict[str, Any]:
    return {
        **dict.fromkeys(("volume", "volume_uncertainty", "image_volume"), 0.0),
        **dict.fromkeys(("volume_error", "gap", "flat_share")),
        "witnesses": [],
    }


@dataclass
class Report:
    problem: Problem
    settings: Settings
    polynomials: Polynomials | None
    notes: list[str]
    reason: str | None  # why the result is not certified
    timed_out: bool
    is_all_of_b: bool = False
    measured: dict[str, Any] = field(default_factory=_unmeasured)

    @property
    def programs(self) -> tuple[ProgramFigures, ...]:
        return self.polynomials.programs if self.polynomials else ()

    def to_data(self, cells: int, has_planes: bool) -> dict[str, Any]:
        programs, status = self.programs, self._status(cells)
        whole = self.polynomials.whole if self.polynomials else None
        is_refined = self.settings.tolerance is not None or self.problem.goals is not None
        whole = whole if cells == 1 or not is_refined else None
        shown = whole or (
            None if has_planes else max(programs, key=lambda p: p.order, default=None)
        )
        method = SUBDIVISION if has_planes else self.settings.method
        blocks = [size for each in programs for size in each.blocks]
        gram_entries = sum(size * (size + 1) // 2 for size in blocks)
        notes = self.notes + self._on_tolerance(status) + self._on_one_program(cells)
        if whole and not self.settings.is_fixed and whole.status != FITTED:
            notes.append(f"Chose method {whole.method} at order {whole.order}.")
        return {
            "name": self.problem.name,
            "method": shown.method if shown else method,
            "order": shown.order if shown else self.settings.order,
            "solver": self.settings.solver,
            "status": status,
            "certified": self.reason is None,
            "reason": self.reason,
            "timed_out": self.timed_out,
            "objective": whole.objective if whole else None,
            "margin": max((each.margin for each in programs), default=None),
            "tolerance": self.settings.tolerance,
            "cells": cells,
            "sizes": {
                "unknowns": sum(each.free for each in programs) + gram_entries,
                "constraints": sum(each.constraints for each in programs),
                "psd_blocks": blocks,
                "largest_block": max(blocks, default=0),
            },
            "cliques": [self._names(clique) for clique in shown.cliques] if shown else [],
            "notes": notes,
            **self.measured,
        }

    def _held_to_tolerance(self) -> tuple[str, float | None]:
        if self.problem.goals is not None:
            return "the estimated gap", self.measured["gap"]
        if (share := self.measured["flat_share"]) is not None:
            return "the enclosure's share of the box around the witnesses", share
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
        proved = "" if error is None else f" The proved error is {percent_above(error)}."
        if status == "tolerance_not_met":
            when = " in the time" if self.timed_out else ""
            found = (
                "the error could not be estimated"
                if figure is None
                else f"{name} is {percent(figure)}"
            )
            return [f"The tolerance was not met{when}: {found}.{proved}"]
        if status != "done" or tolerance is None or figure is None:
            return []
        is_about_volume = self.problem.goals is None and self.measured["flat_share"] is None
        if is_about_volume and (error is None or error > tolerance):
            proved = proved or " No error is proved."
            return [f"The tolerance is met only by the estimated error, {percent(figure)}.{proved}"]
        return []

    def _on_one_program(self, cells: int) -> list[str]:
        if cells != 1 or not self.programs or self.programs[-1].status == FITTED:
            return []
        advice = []
        if self.programs[-1].status == "stopped":
            limit = "time limit" if self.timed_out else "limit on work"
            advice.append(f"The solver stopped at the {limit}, so the enclosure is looser.")
        elif self.programs[-1].margin > MARGIN_WORTH_A_NOTE:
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
