"""The stages as a prover: coarse passes make a plan, and one fine pass makes a new partition.

Boxes of all of a chain's inputs do best if it is nearly linear, so the pass is made only while
the plan promises a smaller enclosure than the present one.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from polyimage.engine.roles import Prover, Question, Step
from polyimage.engine.settings import Settings
from polyimage.proof.frame import Frame
from polyimage.proof.partition import Partition
from polyimage.proof.stages import suits_stages
from polyimage.proof.state import Proof
from polyimage.provers.stages.options import OPTIONS
from polyimage.provers.stages.plan import StagePlan

TRIAL_PRICE, FOLLOWING_PRICE = 0.8, 1.0
WORST_SHARE = 1 / 8  # leaves below this share of the largest excess wait for a later round


class StageByStage(Prover):
    name, promise = "stages", OPTIONS.promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._plan: StagePlan | None = None
        self._has_passed = False

    def propose(self, proof: Proof, question: Question) -> Step[Any] | None:
        frame, plan = proof.witnessed, self._plan
        if frame is None or self._has_passed or not suits_stages(proof.problem):
            return None
        if question.is_settled or question.is_enclosure_tight:
            return None
        if plan is None:
            trials = partial(StagePlan, frame, question.tolerance)
            return Step(TRIAL_PRICE, lambda: [trials], self._accept_plan)
        present = proof.partition.volume if proof.partition else math.inf
        if not plan.may_beat(present):
            return None
        accept = partial(self._accept_pass, proof)
        # The plan has shown its gain, so it need not wait until its share covers its work.
        return Step(FOLLOWING_PRICE, lambda: [partial(_passed, plan)], accept, "stage by stage")

    def _accept_plan(self, answers: list[StagePlan]) -> None:
        (self._plan,) = answers

    def _accept_pass(self, proof: Proof, answers: list[Partition | None]) -> None:
        (staged,) = answers
        self._has_passed = True
        if staged and (proof.partition is None or staged.volume < proof.partition.volume):
            proof.start(staged)


def _passed(plan: StagePlan) -> Partition | None:
    frame = plan.proved_frame()
    return None if frame is None else _following_the_grid(frame)


def _following_the_grid(frame: Frame) -> Partition:
    """The grid gives each leaf its planes, with no search. Those that fit it worst are split."""
    partition, children = Partition.on(frame, has_planes=True), 2 ** len(frame.region)
    while len(partition.leaves) < OPTIONS.most_leaves:
        excess = (partition.outer - partition.likely_image) * partition.tree.can_split
        if excess.sum() <= OPTIONS.fitted_excess * partition.outer.sum():
            break
        worst = np.count_nonzero(excess > WORST_SHARE * excess.max())
        rows = np.argsort(-excess, kind="stable")[
            : min(worst, OPTIONS.most_leaves // children // 4)
        ]
        partition = partition.halved(rows, partition.square_masks(rows))
    return partition
