"""SOS bounds on the variables and the outputs. The boxes start again within those."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from polyimage.checker.claim import Data
from polyimage.checker.extremes.subject import everywhere
from polyimage.checker.extremes.tops import tops_of_cell
from polyimage.engine.ends import EndsQuestion
from polyimage.engine.roles import Prover, Step
from polyimage.engine.settings import Settings
from polyimage.errors import ProblemError
from polyimage.problem.model import Problem
from polyimage.proof.ends import Ends, Setting
from polyimage.proof.space import Space, lay_out
from polyimage.provers.ends.start import first_tree
from polyimage.provers.ends.tree import Tree
from polyimage.provers.sos.options import OPTIONS
from polyimage.support.stopwatch import timing
from polyimage.work import allowance, spent

if TYPE_CHECKING:  # it loads SciPy
    from polyimage.provers.sos.normalize.preparation import Prepared

WORTH_A_RESTART = 0.5  # the share of its range that some variable keeps, at most


class Proved(NamedTuple):
    prepared: Prepared
    cell: Data
    tree: Tree | None  # on the new bounds, if the boxes should start again there
    is_final: bool


class Squares(Prover):
    name, promise = "sos", OPTIONS.promise

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._prepared: Prepared | None = None
        self._work, self._is_done = OPTIONS.bounding_work, False

    def propose(self, proof: Ends, question: EndsQuestion) -> Step[Any] | None:
        if self._is_done or not question.are_open(proof).any():
            return None
        if proof.setting is not None and not _has_constraints(proof.setting):
            return None  # then the bounds on the variables are already the best

        def accept(answers: list[Proved | None]) -> None:
            if (found := answers[0]) is None:  # its allowance was too small
                self._work *= OPTIONS.growth
                return
            self._prepared, proof.enclosure, self._is_done = (
                found.prepared,
                found.cell,
                found.is_final,
            )
            if "system" not in proof.claim.problem or found.cell["box"] is None:
                proof.tops = np.minimum(proof.tops, tops_of_cell(found.cell))
            if found.tree is not None:
                proof.setting, proof.candidates = found.tree.setting, ()
                proof.add("start", found.tree.evidence())

        price = OPTIONS.tightening_price if self._prepared else self._work
        return Step(price, lambda: [partial(self._try, proof)], accept)

    def _try(self, proof: Ends) -> Proved | None:
        try:
            is_optional = proof.setting is not None and self._prepared is None
            with allowance(self._work if is_optional else math.inf):
                return self._prove(proof)
        except (ProblemError, OverflowError):
            self._is_done = True
        return None

    @timing("build")
    def _prove(self, proof: Ends) -> Proved:
        from polyimage.provers.sos.bounding import Bounds
        from polyimage.provers.sos.normalize.preparation import bounded, tighten

        sparsity, before = self.settings.sparsity, spent()
        if self._prepared is None:
            prepared = bounded(Problem._from_data(everywhere(proof.problem._to_data())), sparsity)
        else:
            prepared = tighten(self._prepared, sparsity, OPTIONS.tightening_work, may_tilt=False)
        is_final = self._prepared is not None and spent() - before < OPTIONS.tightening_work
        cell, tree = Bounds(prepared, 0.0, None).polynomials.cells, None
        if not prepared.is_empty:
            space = lay_out(proof.claim.problem, prepared.derivation.knowledge)
            if proof.setting is None or _is_much_smaller(space, proof.setting.space):
                tree = first_tree(Setting(proof.claim, space))
        return Proved(prepared, cell, tree, is_final)


def _has_constraints(setting: Setting) -> bool:
    return setting.model.equalities.stop > setting.model.size and setting.space.is_searchable


def _is_much_smaller(new: Space, old: Space) -> bool:
    def widths(space: Space) -> dict[int, float]:
        own = zip(space.inputs, () if space.box is None else space.box.sum(axis=0), strict=False)
        return {
            v: width * float(space.frame[v][1]) for v, width in own if 0 <= v < len(space.frame)
        }

    before = widths(old)
    return any(width < WORTH_A_RESTART * before.get(v, 0) for v, width in widths(new).items())
