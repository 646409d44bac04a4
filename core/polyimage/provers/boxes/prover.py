"""The boxes as a prover: first the region B, and then planes where the enclosure is too large."""

from dataclasses import replace
from functools import partial
from typing import Any

from polyimage.engine.roles import Prover, Step
from polyimage.engine.sets import SetQuestion
from polyimage.engine.settings import Settings
from polyimage.proof.partition import Partition
from polyimage.proof.state import Proof
from polyimage.provers.boxes.options import OPTIONS
from polyimage.provers.boxes.region import Region, find_region
from polyimage.provers.boxes.splitting import Splitter, first_partition

REGION_PRICE = 0.05  # low, so that the boxes try before any other prover does


class Boxes(Prover):
    name, promise = "boxes", OPTIONS.promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._has_tried_the_region = False
        self._splitter = Splitter()

    def propose(self, proof: Proof, question: SetQuestion) -> Step[Any] | None:
        if not self.settings.is_open:
            return None
        if not self._has_tried_the_region:
            tasks = [partial(find_region, proof.problem)]
            accept = partial(self._accept_region, proof, question.tolerance)
            return Step(REGION_PRICE, lambda: tasks, accept, "bounding the problem")
        if (partition := proof.with_boxes) is None:
            return None
        splits = question.splits_for_planes(partition)
        step = self._splitter.step(proof, partition, splits, with_planes=True)
        return step and replace(step, hope=proof.hope_without_stages)

    def _accept_region(self, proof: Proof, tolerance: float, answers: list[Region]) -> None:
        (found,) = answers
        self._has_tried_the_region = True
        proof.witnessed, proof.obstacle = found.witnessed, found.obstacle
        proof.note(*found.notes)
        if found.proved is not None:
            proof.start(first_partition(Partition.on(found.proved, has_planes=True), tolerance))
