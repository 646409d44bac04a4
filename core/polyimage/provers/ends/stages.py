"""Tops stage by stage, for a map through which few values pass at a time."""

import math
from functools import partial
from typing import Any

import numpy as np

from polyimage.checker.extremes.tops import observing_steps
from polyimage.checker.rounded.grids import Grid
from polyimage.engine.ends import EndsQuestion
from polyimage.engine.roles import Prover, Step
from polyimage.engine.settings import Settings
from polyimage.proof.ends import Ends, Evidence, Setting
from polyimage.provers.stages.ladder import Ladder
from polyimage.provers.stages.marking import Sweep, marked, room_around
from polyimage.provers.stages.options import OPTIONS
from polyimage.provers.stages.pieces import Fineness, pieces_of
from polyimage.provers.stages.series import Series, may_have_series, series_of
from polyimage.support.arrays import Array
from polyimage.work import spent

FINEST = 1e-3  # in place of a tolerance on the widths, since the question's may be absolute


class StageByStage(Prover):
    name, promise = "stages", OPTIONS.promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._has_begun = False
        self._ladder: Ladder[Evidence] | None = None

    def propose(self, proof: Ends, question: EndsQuestion) -> Step[Any] | None:
        setting, ladder = proof.setting, self._ladder
        if setting is None or not question.are_open(proof).any():
            return None
        if not self._has_begun:
            if not may_have_series(proof.problem, setting.space):
                return None
        elif ladder is None or not ladder.goes_on(FINEST):
            return None
        elif ladder.top and ladder.top.proof:
            # Could finer passes beat the present top of some open end?
            tops = ladder.top.proof.tops
            widths = tops.reshape(-1, 2).sum(axis=1).repeat(2)
            if not (question.are_open(proof) & (tops - ladder.excess * widths < proof.tops)).any():
                return None

        def accept(answers: list[Ladder[Evidence] | None]) -> None:
            self._has_begun, self._ladder = True, answers[0]
            if self._ladder and self._ladder.top and self._ladder.top.proof:
                proof.add(self.name, self._ladder.top.proof)

        task = partial(_climbed, setting, ladder)
        return Step(ladder.price if ladder else OPTIONS.step_work, lambda: [task], accept)


def _climbed(setting: Setting, ladder: Ladder[Evidence] | None) -> Ladder[Evidence] | None:
    if ladder is None:
        if (series := series_of(setting.space, setting.claim, setting.model)) is None:
            return None
        states = max(step.model.size for step in series.steps.before_last)
        ladder = Ladder(partial(_pass, setting, series), states)
    return ladder.climbed(FINEST)


def _pass(setting: Setting, series: Series, fineness: Fineness) -> tuple[Evidence, float]:
    observing, started = observing_steps(series.steps, setting.claim), spent()
    grid: Grid | None = None
    stages, hints, extents = [], [], list[Array]()
    for place, step in enumerate([*series.steps.before_last, None]):
        if last := observing.get(place):
            hints.append(pieces_of(last, series.ranges, fineness))
            extent = Sweep(last, grid, hints[-1]).extent()
            extents.append((extent + room_around(extent)).T)
        if step is not None:
            own = pieces_of(step, series.ranges, fineness)
            grid, data = marked(step, grid, own, fineness.side, math.inf)
            stages.append(data)
    proof: dict[str, Any] = {"kind": "stages", "stages": stages, "hints": hints}
    proof |= {} if series.entries is None else {"entries": series.entries}
    tops = np.vstack(extents)
    width = math.exp(np.log(tops.sum(axis=1)).mean())
    return Evidence(setting, tops.ravel(), lambda ends: proof, spent() - started), width
