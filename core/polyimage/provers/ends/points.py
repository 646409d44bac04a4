"""The attained side of each end: from random points at first, and then from the trees' boxes."""

from dataclasses import dataclass, replace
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
FIRST_GAP = 1e-3  # of the spread of the values: that gap, until some value is attained


@dataclass(frozen=True)
class Search:
    """What one step hands to the next."""

    setting: Setting
    ascent: Ascent
    middle: Array | None = None  # of the random points of S
    rising: tuple[Array, ...] = ()  # the best points, if they were still gaining
    turns: int = 0


class Found(NamedTuple):
    search: Search
    values: Array
    spread: Array
    points: dict[int, Attained]


class Points(Prover):
    name, promise = "local search", OPTIONS.points_promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._search: Search | None = None

    def propose(self, proof: Ends, question: EndsQuestion) -> Step[Any] | None:
        if (setting := proof.setting) is None:
            return None
        search = self._search if self._search and self._search.setting is setting else None
        if search and not ((proof.candidates or search.rising) and question.are_open(proof).any()):
            return None

        def task() -> Found:
            return _searched(proof, question, search or Search(setting, Ascent(setting)))

        def accept(answers: list[Found]) -> None:
            self._search, proof.found, proof.spread, points = answers[0]
            proof.candidates, proof.is_sampled = (), True
            proof.add_points(points)

        return Step(OPTIONS.least_step if search else FIRST_PRICE, lambda: [task], accept)


@timing("solve")
def _searched(proof: Ends, question: EndsQuestion, search: Search) -> Found:
    ascent, middle, spread = search.ascent, search.middle, proof.spread
    starts = [*map(ascent.from_inputs, proof.candidates), *search.rising]
    if middle is None and len(sample := ascent.sample(OPTIONS.samples, search.turns)):
        starts, middle = [*starts, sample], sample.mean(axis=0)
    search = replace(search, middle=middle, rising=(), turns=search.turns + 1)
    if not starts:
        return Found(search, proof.found, spread, {})
    points, values = ascent.restored(np.vstack(starts))
    if not spread.any():
        spread = np.nan_to_num(values.max(axis=0) - np.quantile(values, 0.75, axis=0), posinf=0)

    allowed = np.nan_to_num(question.targets(proof) - proof.found, posinf=0).clip(0)
    allowed = np.where(allowed > 0, allowed, FIRST_GAP * spread)
    # Only a few ends are polished, so they take turns.
    ends = np.roll(np.flatnonzero(question.are_open(proof)), -search.turns * OPTIONS.most_polished)
    if len(ends):
        raised = _raised(ascent, points[values[:, ends].argmax(axis=0)], ends, ACCURACY * allowed)
        points, values = map(np.vstack, zip((points, values), ascent.restored(raised), strict=True))

    highest, best = values.max(axis=0), points[values.argmax(axis=0)]
    is_better = question.reported & (
        highest > np.nan_to_num(proof.attained + WORTH_A_PROOF * allowed)
    )
    if not is_better.any():
        return Found(search, np.maximum(proof.found, highest), spread, {})
    inward = points[np.isfinite(values[:, 0])].mean(axis=0) if middle is None else middle
    proved = ascent.proved(
        best[is_better], np.flatnonzero(is_better), highest - WORTH_A_PROOF * allowed, inward
    )
    is_rising = is_better & (highest > np.nan_to_num(proof.found + allowed))
    search = replace(search, rising=(best[is_rising],) if is_rising.any() else ())
    return Found(search, np.maximum(proof.found, highest), spread, proved)


def _raised(ascent: Ascent, points: Array, ends: Indices, accuracy: Array) -> Array:
    """SLSQP takes one point at a time, and suits only few inputs. The ascent takes the rest."""
    count = OPTIONS.most_polished if ascent.dimension <= OPTIONS.most_dense_inputs else 0
    if len(ends) > count:
        points = ascent.ascended(points, ends)
    pairs = zip(points, ends[:count], strict=False)
    return np.vstack([points, *(ascent.polished(x, end, accuracy[end]) for x, end in pairs)])
