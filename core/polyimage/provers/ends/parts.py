"""Tops of a separable sum, part by part."""

from typing import Any

import numpy as np

from polyimage.checker.extremes.tops import normals_of
from polyimage.checker.rounded.evaluator import unscaled
from polyimage.engine.budget import CHECKING_SHARE
from polyimage.engine.ends import EndsQuestion
from polyimage.engine.roles import Prover, Step
from polyimage.engine.settings import Settings
from polyimage.proof.ends import Ends, Evidence, Setting
from polyimage.proof.sums import Sums
from polyimage.provers.boxes.summing import bound_sum
from polyimage.support.arrays import Array, Indices
from polyimage.work import spent

PRICE = 0.05
MOST_TURNS = 4
SHRINKING = 0.25  # of the slack, at each turn


class Parts(Prover):
    name, promise = "parts", 1.0

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._turns = 0

    def propose(self, proof: Ends, question: EndsQuestion) -> Step[Any] | None:
        setting, is_open = proof.setting, question.are_open(proof)
        if setting is None or not setting.space.summands or self._turns == MOST_TURNS:
            return None
        if self._turns and not is_open.any():
            return None
        allowed = question.targets(proof) - proof.found
        slack = np.where(np.isfinite(allowed) & (allowed > 0), allowed, proof.spread)

        def accept(answers: list[tuple[Evidence, Array]]) -> None:
            self._turns += 1
            evidence, best = answers[0]
            proof.add(self.name, evidence)
            proof.candidates = (*proof.candidates, best)

        slack = slack * SHRINKING ** (self._turns + 1)
        return Step(
            PRICE * len(setting.space.summands), lambda: [lambda: _summed(setting, slack)], accept
        )


def _summed(setting: Setting, slack: Array) -> tuple[Evidence, Array]:
    """Also the inputs that are best for each end, put together from those of the parts."""
    space, size, before = setting.space, setting.claim.size, spent()
    assert space.box is not None
    sums, normals = (
        Sums(space, setting.claim, unscaled(size), space.inputs),
        normals_of(np.arange(2 * size), size),
    )
    middles = np.tile((space.box[1] - space.box[0]) / 2, (2 * size, 1))
    tops, summed, _, best = bound_sum(sums, 0 * normals, 0 * normals + 1, normals, slack, middles)

    def to_data(ends: Indices) -> dict[str, Any]:
        return {
            "kind": "sums",
            "sums": sums.to_data(summed.where(lambda keys: np.isin(keys, ends))),
        }

    return Evidence(setting, tops, to_data, CHECKING_SHARE * (spent() - before)), best
