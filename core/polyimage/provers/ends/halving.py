"""Trees of boxes as provers. Forms and nodes each grow their own, and share only the points."""

from abc import abstractmethod
from typing import Any

import numpy as np

from polyimage.engine.ends import EndsQuestion
from polyimage.engine.roles import Prover, Step
from polyimage.engine.settings import Settings
from polyimage.proof.costs import least_batch_work
from polyimage.proof.ends import Ends, Setting
from polyimage.provers.boxes.region import suits_nodes
from polyimage.provers.boxes.splitting import SIZE_NOTE
from polyimage.provers.ends.by_forms import ByForms
from polyimage.provers.ends.by_nodes import ByNodes
from polyimage.provers.ends.options import OPTIONS
from polyimage.provers.ends.tree import Bounder, Tree


class Halving(Prover):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._tree: Tree | None = None

    @abstractmethod
    def bounder(self, setting: Setting) -> Bounder | None: ...

    def least_work(self, setting: Setting) -> float:
        return OPTIONS.least_step

    def propose(self, proof: Ends, question: EndsQuestion) -> Step[Any] | None:
        setting, is_open = proof.setting, question.are_open(proof)
        if setting is None or not setting.space.is_searchable or not is_open.any():
            return None
        tree = self._tree if self._tree and self._tree.setting is setting else None
        if (bounder := tree.bounder if tree else self.bounder(setting)) is None:
            return None
        targets = np.where(is_open, question.targets(proof), np.inf)
        if tree and not np.isin(np.flatnonzero(is_open), tree.roots).all():
            tree = None  # a target has fallen below a top that was good enough at first
        if tree and tree.is_full:
            proof.note(SIZE_NOTE)
        if tree and (tree.is_full or not len(tree.worth_cutting(targets))):
            return None
        work = max(self.least_work(setting), OPTIONS.step_growth * tree.work if tree else 0)

        def grow() -> Tree:
            start = tree or Tree.planted(setting, bounder, np.flatnonzero(is_open), targets)
            return start.grown(targets, work)

        def accept(answers: list[Tree]) -> None:
            self._tree = grown = answers[0]
            proof.add(self.name, grown.evidence())
            rows = grown.worth_cutting(targets)
            is_new = grown.leaves.number[rows] >= (tree.size if tree else 0)
            if len(rows := rows[is_new][: max(OPTIONS.candidates, np.count_nonzero(is_open))]):
                proof.candidates = (*proof.candidates, grown.leaves.point[rows])

        return Step(work, lambda: [grow], accept)


class Forms(Halving):
    name, promise = "boxes", OPTIONS.forms_promise

    def bounder(self, setting: Setting) -> Bounder:
        return ByForms(setting)

    def least_work(self, setting: Setting) -> float:
        return max(least_batch_work(setting.model) / 2, OPTIONS.least_step)


class Nodes(Halving):
    name, promise = "nodes", OPTIONS.nodes_promise

    def bounder(self, setting: Setting) -> Bounder | None:
        return ByNodes(setting) if suits_nodes(setting.space, setting.model) else None
