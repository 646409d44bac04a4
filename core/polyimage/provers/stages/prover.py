"""The stages as a prover. Their partition takes over once it is the smaller.

Boxes of all the inputs do best on a map that is nearly linear. So passes are made only while even
finer ones promise a smaller enclosure than the present one.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.claim import Claim, Ranges
from polyimage.checker.rounded.steps import MOST_STATES
from polyimage.engine.roles import Prover, Step
from polyimage.engine.sets import SetQuestion
from polyimage.engine.settings import Settings
from polyimage.points.principal_axes import axes_text
from polyimage.proof.frame import Frame, padded
from polyimage.proof.partition import Partition
from polyimage.proof.stages import Stages
from polyimage.proof.state import Proof
from polyimage.proof.tree import Tree
from polyimage.proof.units import Units
from polyimage.provers.stages.hulls import Hulls
from polyimage.provers.stages.ladder import Ladder
from polyimage.provers.stages.marking import Sweep, marked
from polyimage.provers.stages.options import OPTIONS
from polyimage.provers.stages.pieces import Fineness, pieces_of
from polyimage.provers.stages.series import Series, may_have_series, series_of
from polyimage.work import spent

WORST_SHARE = 1 / 8  # leaves below this share of the largest excess wait for a later round
PAST_A_WINDOW = 1.001  # in unit coordinates: what lies beyond touches no cell of B
REGION_ROOM = 0.02  # of B's sides, so that finer passes fit into it too


class Passed(NamedTuple):
    stages: Stages
    region: Ranges  # the B in whose unit coordinates its last grid is
    volume: float  # of the marked cells, in the user's units


class Climbed(NamedTuple):
    ladder: Ladder[Passed] | None
    partition: Partition | None = None


class StageByStage(Prover):
    name, promise = "stages", OPTIONS.promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._passes: _Passes | None = None
        self._ladder: Ladder[Passed] | None = None

    def propose(self, proof: Proof, question: SetQuestion) -> Step[Any] | None:
        frame, ladder, present = proof.witnessed, self._ladder, proof.partition
        if frame is None or question.is_settled or question.is_enclosure_tight:
            return None
        if proof.problem.goals or len(frame.region) > MOST_STATES:
            return None
        if self._passes is None:
            if not may_have_series(proof.problem, frame.space):
                return None
        elif ladder is None or not ladder.goes_on(question.tolerance):
            return None
        elif present and ladder.top and ladder.top.proof:
            best_hope = ladder.top.proof.volume * math.exp(-ladder.excess)
            if best_hope > present.volume:
                return None
        passes = self._passes or _Passes(frame)

        def accept(answers: list[Climbed]) -> None:
            self._passes, (self._ladder, staged) = passes, answers[0]
            if staged and present and staged.frame is present.frame:
                proof.replace(present, staged)
            elif staged and (present is None or staged.volume < present.volume):
                proof.start(staged)

        task = partial(passes.climb, ladder, present, question.tolerance)
        return Step(ladder.price if ladder else OPTIONS.step_work, lambda: [task], accept)


class _Passes:
    """`frame` fits the witnesses, and is not proved."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._staged: Partition | None = None  # the present partition, if earlier stages prove it

    def climb(
        self, ladder: Ladder[Passed] | None, present: Partition | None, tolerance: float
    ) -> Climbed:
        frame = self._frame
        if ladder is None:
            claim = Claim(frame.space.problem, axes_text(frame.axes))
            series = frame.has_volume() and series_of(frame.space, claim, frame.reacher.model)
            if not series:
                return Climbed(None)
            states = max(len(frame.region), *(step.model.size for step in series.steps.before_last))
            ladder = Ladder(partial(self._pass, series), states)
        self._staged = present if present and present.tree.stages else None
        ladder = ladder.climbed(tolerance)
        passed = ladder.top.proof if ladder.top else None
        if passed is None or (present and passed.volume >= present.volume):
            return Climbed(ladder)
        if self._staged and self._staged.frame.region == passed.region:
            partition = self._staged.restaged(passed.stages)
        else:
            proved = Frame.of(frame.space, frame.axes, passed.region, frame.seeds)
            partition = Partition(Tree(proved, has_planes=True, stages=passed.stages))
        allowed = OPTIONS.fitted_share * max(min(ladder.excess, 1), tolerance)
        return Climbed(ladder, _following_the_grid(partition, allowed))

    def _pass(self, series: Series, fineness: Fineness) -> tuple[Passed, float]:
        frame, started = self._frame, spent()
        grid, data, hulls = None, [], Hulls(series, frame.region, fineness.side)
        if hulls.data is not None:  # they would hide from the ladder what more parts can gain
            fineness = fineness._replace(parts=OPTIONS.parts_with_hulls * fineness.side)
        for step in series.steps.before_last:
            hints = pieces_of(step, series.ranges, fineness)
            grid, own = marked(step, grid, hints, fineness.side, math.inf)
            grid = hulls.clipped(step, grid)
            data.append(own)

        # Patches need B to stay as it is, so it does wherever the last step fits into it.
        region = self._staged.frame.region if self._staged else frame.region
        last = series.steps.last(region)
        hints = pieces_of(last, series.ranges, fineness)
        if frame.space.problem["region"] is None:
            extent = Sweep(last, grid, hints).extent()
            if not (self._staged and (extent < 1 - REGION_ROOM / 2).all()):
                region = padded(region, (extent + REGION_ROOM * extent.sum(axis=0)).T)
                last = series.steps.last(region)
        # No step starts from the last grid, so its cells cost little.
        side = min(OPTIONS.last_ratio * fineness.side, OPTIONS.largest_grid ** (1 / len(region)))
        side = min(max(side, fineness.side), OPTIONS.longest_side)
        grid, own = marked(last, grid, hints, int(side), PAST_A_WINDOW)
        grid = hulls.clipped(last, grid)
        stages = Stages([*data, own], grid, spent() - started, series.entries, hulls.data)
        volume = stages.volume * Units(frame.axes, region).jacobian
        return Passed(stages, region, volume), volume


def _following_the_grid(partition: Partition, allowed: float) -> Partition:
    """The grid gives each leaf its planes, with no search. Those that fit it worst are split."""
    children = 2 ** len(partition.frame.region)
    while len(partition.leaves) < OPTIONS.most_leaves:
        excess = (partition.outer - partition.likely_image) * partition.tree.can_split
        if excess.sum() <= allowed * partition.outer.sum():
            break
        worst = np.count_nonzero(excess > WORST_SHARE * excess.max())
        rows = np.argsort(-excess, kind="stable")[
            : min(worst, OPTIONS.most_leaves // children // 4)
        ]
        partition = partition.halved(rows, partition.square_masks(rows))
    return partition
