"""The patches as a prover. It works on the leaves in which the two sets differ most."""

from typing import Any

from polyimage.engine.roles import Prover, Step
from polyimage.engine.sets import SetQuestion
from polyimage.engine.settings import Settings
from polyimage.proof import costs
from polyimage.proof.state import Proof
from polyimage.provers.boxes.splitting import Splitter
from polyimage.provers.patches.filling import fill
from polyimage.provers.patches.options import OPTIONS
from polyimage.provers.patches.refilling import refilling_step


class Patches(Prover):
    name, promise = "patches", OPTIONS.promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._splitter = Splitter(fill)

    def propose(self, proof: Proof, question: SetQuestion) -> Step[Any] | None:
        if (partition := proof.partition) is None:
            return None
        if not (partition.tree.has_planes or partition.has_programs):
            return None  # there is no enclosure yet to fill
        splits = question.splits_for_patches(partition)
        waiting = splits.rows[partition.leaves.awaits_patch[splits.rows]]
        if len(waiting) > OPTIONS.worth_refilling * len(splits.rows) and costs.room(partition.tree):
            return refilling_step(proof, partition, waiting, splits.slack)
        # A leaf's planes go when it is split, so the new leaves need planes of their own, from the
        # boxes. Where polynomials do better, that costly search is left out.
        with_planes = partition.tree.has_boxes and not partition.polynomials_lead
        return self._splitter.step(proof, partition, splits, with_planes)
