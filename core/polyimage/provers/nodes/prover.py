"""Boxes with a range for every node, as a prover: first a tighter B, and then planes.

Affine forms alone are often as good for their work, so the schedule chooses between the two.
"""

from dataclasses import replace
from typing import Any

from polyimage.engine.roles import Prover, Question, Step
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
        self._bounded: Space | None = None  # the last one for which it sought a B

    def propose(self, proof: Proof, question: Question) -> Step[Any] | None:
        partition = proof.with_boxes
        if not self.settings.is_open or question.is_settled or (proof.partition and not partition):
            return None
        frame = partition.frame if partition else proof.witnessed
        if frame is None or not suits_nodes(frame):
            return None
        if frame.space is not self._bounded and _may_shrink(frame, is_proved=partition is not None):
            return self._region_step(proof, frame, question.tolerance)
        if partition is None:
            return None
        splits = question.splits_for_planes(partition)
        step = self._splitter.step(proof, partition, splits, with_planes=True, by_nodes=True)
        return step and replace(step, price=step.price + OPTIONS.loading_work)

    def _region_step(self, proof: Proof, old: Frame, tolerance: float) -> Step[Frame | None]:
        """With one output, B is the enclosure itself, and so it aims at the tolerance."""
        is_line = len(old.region) == 1
        slack = min(BOXES.region_slack, tolerance / 4) if is_line else BOXES.region_slack

        def task() -> Frame | None:
            return proved(fitted_to_seeds(old), by_nodes=True, slack=slack)

        def accept(answers: list[Frame | None]) -> None:
            (frame,) = answers
            self._bounded = old.space
            if frame is None:
                return
            new, present = Partition.on(frame, has_planes=True), proof.partition
            enough = 1 - tolerance if is_line else OPTIONS.smaller_region
            if present is None or new.volume < enough * present.volume:
                proof.start(first_partition(new, tolerance))
                proof.prefers_nodes = True

        return Step(OPTIONS.loading_work, lambda: [task], accept)


def _may_shrink(frame: Frame, is_proved: bool) -> bool:
    if frame.space.problem["region"] is not None:
        return False
    return not is_proved or frame.is_loose or len(frame.region) == 1
