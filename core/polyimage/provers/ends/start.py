"""The first step: a box that holds S. And later, if an end stays infinite, the cause."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from polyimage.engine.ends import EndsQuestion
from polyimage.engine.roles import Prover, Step
from polyimage.engine.settings import Settings
from polyimage.proof.ends import Ends, Setting
from polyimage.proof.space import Space, lay_out
from polyimage.provers.boxes.poles import Pole, find_pole
from polyimage.provers.boxes.region import open_variable
from polyimage.provers.ends.by_forms import ByForms
from polyimage.provers.ends.options import OPTIONS
from polyimage.provers.ends.tree import Tree
from polyimage.support.stopwatch import timing

FIRST_PRICE = 1e-6  # so that it goes before any other


class Start(Prover):
    name, promise = "boxes", 1.0

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._has_started = self._has_sought_a_pole = False

    def propose(self, proof: Ends, question: EndsQuestion) -> Step[Any] | None:
        if not self._has_started:
            task = partial(_laid_out, proof)
            return Step(FIRST_PRICE, lambda: [task], partial(self._accept, proof))
        is_infinite = question.are_open(proof) & (proof.tops == np.inf)
        if self._has_sought_a_pole or proof.setting is None or not is_infinite.any():
            return None

        def accept(answers: list[Pole | None]) -> None:
            self._has_sought_a_pole = True
            if pole := answers[0]:
                proof.note(f"{pole}.")
                proof.unbounded = is_infinite & pole.is_unbounded

        seek = partial(find_pole, proof.problem._to_data())
        return Step(OPTIONS.pole_work, lambda: [seek], accept)

    def _accept(self, proof: Ends, answers: list[tuple[Space, Tree | None]]) -> None:
        self._has_started, (space, tree) = True, answers[0]
        if not space.is_bounded:
            proof.obstacle = open_variable(proof.problem, space)
        else:
            proof.setting = tree.setting if tree else Setting(proof.claim, space)
        if tree:
            proof.add("start", tree.evidence())


@timing("build")
def _laid_out(proof: Ends) -> tuple[Space, Tree | None]:
    setting = Setting(proof.claim, lay_out(proof.claim.problem))
    if setting.model.has_crossed_bounds:
        setting = Setting(proof.claim, replace(setting.space, box=None, is_searchable=True))
    return setting.space, first_tree(setting)


def first_tree(setting: Setting) -> Tree | None:
    """One box, which gives every end a first top."""
    if not (setting.space.is_bounded and setting.space.is_searchable):
        return None
    ends = np.arange(2 * setting.claim.size)
    return Tree.planted(setting, ByForms(setting), ends, np.full(len(ends), np.inf))
