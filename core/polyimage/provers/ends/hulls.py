"""Tops from convex hulls, stage by stage. Their error falls far faster than that of a grid."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.rounded.evaluator import unscaled
from polyimage.checker.rounded.hulls import SIDES, is_affine, tops_by_hulls
from polyimage.engine.ends import EndsQuestion
from polyimage.engine.roles import Prover, Step
from polyimage.engine.settings import Settings
from polyimage.errors import ProofError
from polyimage.proof.ends import Ends, Evidence, Setting
from polyimage.provers.ends.options import OPTIONS
from polyimage.provers.stages.pieces import hull_hints
from polyimage.provers.stages.series import Series, may_have_series, series_of
from polyimage.work import spent

ROOM = 1e-9  # of an output's size, so that its top also holds on another processor


class Pass(NamedTuple):
    series: Series
    side: int  # of the lattice of directions
    evidence: Evidence | None


class Hulls(Prover):
    name, promise = "hulls", OPTIONS.hulls_promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._has_begun = False
        self._last: Pass | None = None

    def propose(self, proof: Ends, question: EndsQuestion) -> Step[Any] | None:
        setting, last = proof.setting, self._last
        if setting is None or proof.problem.steps or not question.are_open(proof).any():
            return None
        if not self._has_begun and not may_have_series(proof.problem, setting.space):
            return None
        if self._has_begun and (last is None or last.evidence is None or last.side == SIDES[-1]):
            return None

        def accept(answers: list[Pass | None]) -> None:
            self._has_begun, self._last = True, answers[0]
            if self._last and self._last.evidence:
                proof.add(self.name, self._last.evidence)

        # A pass has twice the pieces of the last, and four times the directions.
        price = 8 * last.evidence.checking_work if last and last.evidence else OPTIONS.hulls_work
        return Step(price, lambda: [partial(_next_pass, setting, last)], accept)


def _next_pass(setting: Setting, last: Pass | None) -> Pass | None:
    series = last.series if last else series_of(setting.space, setting.claim, setting.model)
    if series is None:
        return None
    steps = [*series.steps.before_last, series.steps.last(unscaled(setting.claim.size))]
    if not all(map(is_affine, steps)):
        return None
    side, started = 2 * last.side if last else OPTIONS.first_side, spent()
    hints = hull_hints(steps, series.ranges, side)
    try:
        tops = tops_by_hulls(steps, hints)
    except ProofError:  # a step has no bound on such large pieces
        return None
    tops += ROOM * abs(tops).reshape(-1, 2).sum(axis=1).repeat(2)
    data = {"kind": "hulls", "entries": series.entries, **hints}
    return Pass(
        series, side, Evidence(setting, np.asarray(tops), lambda _: data, spent() - started)
    )
