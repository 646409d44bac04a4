"""The attained side of each end: from random points at first, and then from the trees' boxes."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polyimage.engine.ends import EndsQuestion
from polyimage.engine.roles import Prover, Step
from polyimage.engine.settings import Settings
from polyimage.proof.ends import Attained, Ends, Setting
from polyimage.provers.ends.ascent import Ascent
from polyimage.provers.ends.options import OPTIONS
from polyimage.support.arrays import Array, Indices
from polyimage.support.stopwatch import timing

FIRST_PRICE = 1e-5  # so that the trees have targets from the start
ACCURACY = 1e-3  # of the gap that an end may keep
WORTH_A_PROOF = 0.01  # of the same


class Found(NamedTuple):
    ascent: Ascent
    values: Array
    spread: Array
    points: dict[int, Attained]


class Points(Prover):
    name, promise = "local search", OPTIONS.points_promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._setting: Setting | None = None  # of its last step
        self._ascent: Ascent | None = None
        self._turns = 0

    def propose(self, proof: Ends, question: EndsQuestion) -> Step[Any] | None:
        setting = proof.setting
        is_first = setting is not self._setting
        if setting is None or not (
            is_first or (proof.candidates and question.are_open(proof).any())
        ):
            return None

        def accept(answers: list[Found]) -> None:
            self._ascent, proof.found, proof.spread, points = answers[0]
            self._setting, self._turns, proof.candidates = setting, self._turns + 1, ()
            proof.add_points(points)

        task = partial(self._search, proof, question, None if is_first else self._ascent)
        return Step(FIRST_PRICE if is_first else OPTIONS.least_step, lambda: [task], accept)

    @timing("measure")
    def _search(self, proof: Ends, question: EndsQuestion, ascent: Ascent | None) -> Found:
        assert proof.setting is not None
        is_first, spread = ascent is None, proof.spread
        ascent = ascent or Ascent(proof.setting)
        starts = [] if is_first else list(map(ascent.from_inputs, proof.candidates))
        if is_first or not np.isfinite(proof.found).any():
            starts.append(ascent.sample(OPTIONS.samples, self._turns))
        if not sum(map(len, starts)):
            return Found(ascent, proof.found, spread, {})
        points, values = ascent.restored(np.vstack(starts))
        if is_first:
            spread = np.nan_to_num(values.max(axis=0) - np.quantile(values, 0.75, axis=0), posinf=0)

        # Only a few ends are polished, so they take turns.
        ends = np.flatnonzero(question.are_open(proof))
        ends = np.roll(ends, -self._turns * OPTIONS.most_polished)
        best = points[values[:, ends].argmax(axis=0)]
        is_dense = ascent.dimension <= OPTIONS.most_dense_inputs
        if len(ends) > OPTIONS.most_polished * is_dense:
            best = ascent.ascended(best, ends)
        allowed = np.nan_to_num(question.targets(proof) - proof.found, posinf=0).clip(0)
        accuracy = ACCURACY * np.where(allowed > 0, allowed, 1e-3 * spread)
        chosen = zip(best, ends[: OPTIONS.most_polished * is_dense], strict=False)
        polished = [ascent.polished(point, end, accuracy[end]) for point, end in chosen]
        if len(best):
            more_points, more_values = ascent.restored(np.vstack([best, *polished]))
            points, values = np.vstack([points, more_points]), np.vstack([values, more_values])

        highest = values.max(axis=0)
        is_better = highest > np.nan_to_num(proof.attained + WORTH_A_PROOF * allowed)
        better: Indices = np.flatnonzero(is_better & question.reported)
        middle = np.average(points, axis=0, weights=np.isfinite(values[:, 0]) + 1e-9)
        proved = (
            ascent.proved(points[values[:, better].argmax(axis=0)], better, middle) if len(better) else {}
        )
        return Found(ascent, np.maximum(proof.found, highest), spread, proved)
