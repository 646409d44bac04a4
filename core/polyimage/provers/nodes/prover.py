"""Boxes with a range for every node, as a prover: first a tighter B, and then planes.

Affine forms alone are often as good for their work. Where they are not, they leave so many boxes
that it is quicker to start again. So this prover builds a partition of its own, and hands it over
once it is the smaller. The boxes and the patches then go on with it, by nodes.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from polyimage.engine.roles import Prover, Step
from polyimage.engine.sets import SetQuestion
from polyimage.engine.settings import Settings
from polyimage.proof.frame import Frame, fitted_to_seeds
from polyimage.proof.partition import Partition
from polyimage.proof.space import Space
from polyimage.proof.state import Proof
from polyimage.provers.boxes.options import OPTIONS as BOXES
from polyimage.provers.boxes.region import proved, suits_nodes
from polyimage.provers.boxes.splitting import Splitter, first_partition
from polyimage.provers.nodes.options import OPTIONS


class Nodes(Prover):
    name, promise = "nodes", OPTIONS.promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._splitter = Splitter()
        self._space: Space | None = None  # on which it last started
        self._own: Partition | None = None

    def propose(self, proof: Proof, question: SetQuestion) -> Step[Any] | None:
        if not self.settings.is_open or question.is_settled or question.is_enclosure_tight:
            return None
        frame = _frame_of_boxes(proof)
        if frame is None or frame.by_nodes or not suits_nodes(frame.space, frame.reacher.model):
            return None
        if frame.space is not self._space:
            return self._first_step(proof, frame, question.tolerance)
        if self._own is None:
            return None
        splits = question.splits_for_planes(self._own)
        keep = partial(self._keep, proof)
        step = self._splitter.step(proof, self._own, splits, with_planes=True, keep=keep)
        price = step.price + OPTIONS.loading_work if step else 0.0
        return step and replace(step, price=price, hope=proof.hope_without_stages)

    def _first_step(self, proof: Proof, old: Frame, tolerance: float) -> Step[Frame | None]:
        """With one output, B is the enclosure itself, and so it aims at the tolerance."""
        is_line = len(old.region) == 1
        slack = min(BOXES.region_slack, tolerance / 4) if is_line else BOXES.region_slack

        def task() -> Frame | None:
            if old.space.problem["region"] is None:
                return proved(replace(fitted_to_seeds(old), by_nodes=True), slack)
            return replace(old, by_nodes=True)

        def accept(answers: list[Frame | None]) -> None:
            (frame,) = answers
            self._space, self._own = old.space, None
            if frame is not None:
                whole = Partition.on(frame, has_planes=True)
                self._keep(proof, first_partition(whole, tolerance))

        return Step(OPTIONS.loading_work, lambda: [task], accept)

    def _keep(self, proof: Proof, partition: Partition) -> None:
        self._own = partition
        if proof.partition is None or partition.volume < proof.partition.volume:
            proof.start(partition)


def _frame_of_boxes(proof: Proof) -> Frame | None:
    """Until the image is bounded, that is the one which only fits the witnesses."""
    if proof.partition is None:
        return proof.witnessed
    return proof.with_boxes.frame if proof.with_boxes else None
