"""Boxes with a range for every node, as a prover: first a tighter B, and then planes.

With few inputs, forms of second order are often as good for their work, so the schedule chooses
between the two. With more, in one step, these are far the better, and every search takes them up.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from polyimage.engine.roles import Prover, Question, Step
from polyimage.engine.settings import Settings
from polyimage.proof.frame import Frame, fitted_to_seeds
from polyimage.proof.partition import Partition
from polyimage.proof.space import Space
from polyimage.proof.state import Proof
from polyimage.provers.boxes.region import proved, suits_nodes
from polyimage.provers.boxes.splitting import Splitter, first_partition
from polyimage.provers.nodes.options import OPTIONS


class Nodes(Prover):
    name, promise = "nodes", OPTIONS.promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._splitter = Splitter()
        self._space: Space | None = None  # that of its last first step

    def propose(self, proof: Proof, question: Question) -> Step[Any] | None:
        partition = proof.with_boxes
        frame = partition.frame if partition else None if proof.partition else proof.witnessed
        if (
            frame is None
            or not self.settings.is_open
            or question.is_settled
            or not suits_nodes(frame)
        ):
            return None
        if self._space is not frame.space:
            task = partial(_tighter, frame)
            accept = partial(self._accept_region, proof, frame, question.tolerance)
            return Step(OPTIONS.loading_work, lambda: [task], accept)
        if partition is None or proof.prefers_nodes:
            return None
        step = self._splitter.step(
            proof, partition, question.splits_for_planes(partition), True, True
        )
        return step and replace(step, price=step.price + OPTIONS.loading_work)

    def _accept_region(
        self, proof: Proof, old: Frame, tolerance: float, answers: list[Frame | None]
    ) -> None:
        (frame,) = answers
        self._space, proof.prefers_nodes = (
            old.space,
            old.reacher.degree == 1 and not old.reacher.model.symbols,
        )
        if frame is not None:
            new, present = Partition.on(frame, has_planes=True), proof.partition
            if present is None or new.volume < OPTIONS.smaller_region * present.volume:
                proof.start(first_partition(new, tolerance))


def _tighter(frame: Frame) -> Frame | None:
    """None if B is the user's, or is tight already."""
    if frame.space.problem["region"] is not None or (frame.beyond and not frame.is_loose):
        return None
    return proved(fitted_to_seeds(frame), by_nodes=True)
