"""Halving leaves with no search, so that they show how tight the polynomials are.

The checker bounds a polynomial by its expansion on each leaf, which is loose on a large one. In a
run with boxes or patches their splits see to that, so this is for the runs that have neither.
"""

from typing import Any

from polyimage.engine.roles import Prover, Step
from polyimage.engine.sets import SetQuestion
from polyimage.proof import costs
from polyimage.proof.partition import Partition
from polyimage.proof.state import Proof
from polyimage.provers.sos.options import OPTIONS

PRICE = 0.02
MOST_LEAVES = 50_000


class Measuring(Prover):
    name, promise = "sos", OPTIONS.promise

    def propose(self, proof: Proof, question: SetQuestion) -> Step[Any] | None:
        partition = proof.partition
        if partition is None or partition.tree.has_planes or not partition.has_programs:
            return None
        if self.settings.is_one_polynomial and proof.problem.goals is None:
            return None  # it is measured once, at the end
        rows, masks, _ = question.splits_for_polynomials(partition)
        count = min(len(rows), costs.room(partition.tree), MOST_LEAVES - len(partition.leaves))
        if count <= 0:
            return None

        def accept(answers: list[Partition]) -> None:
            proof.replace(partition, answers[0])

        return Step(PRICE, lambda: [lambda: partition.halved(rows[:count], masks[:count])], accept)
