"""How a problem is taken apart into steps, if it can be."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from polyimage.checker.claim import Claim
from polyimage.checker.rounded.chains import Chain
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.sections import Layers, Sections
from polyimage.checker.rounded.steps import MOST_STATES
from polyimage.problem.model import Problem
from polyimage.proof.space import Space, shaved
from polyimage.proof.stages import is_narrow_chain
from polyimage.provers.stages.options import OPTIONS
from polyimage.support.arrays import Array

FEWEST_STAGES = 3  # boxes of all the inputs do better with fewer
FEWEST_COUPLED = 5  # inputs; the same


class Series(NamedTuple):
    steps: Chain | Sections
    ranges: dict[int, Array]  # a `top` for each input that the steps cut into pieces
    entries: list[int] | None  # as in `Stages`


def may_have_series(problem: Problem, space: Space) -> bool:
    """A cheap test."""
    if space.graph.steps > 1:
        return is_narrow_chain(problem)
    coupled = max((part.box.shape[1] for part in space.summands), default=len(space.inputs))
    is_long = coupled >= FEWEST_COUPLED and len(space.inputs) <= OPTIONS.most_inputs
    return is_long and space.box is not None and not space.graph.sides


def series_of(space: Space, claim: Claim, model: Model) -> Series | None:
    if space.graph.steps > 1:
        chain = Chain(claim, space.frame)
        first = chain.before_last[0].model
        box, _ = shaved(first, first.bounds[:, first.inputs])
        if box is None or not np.isfinite(box).all():
            return None
        pairs = zip(first.inputs, box.T, strict=True)
        return Series(chain, {v: top for v, top in pairs if 0 <= v < len(space.frame)}, None)
    if space.box is None or (entries := _entries(space, model)) is None:
        return None
    ranges = dict(zip(space.inputs, space.box.T, strict=True))
    return Series(Sections(claim, space.graph, entries), ranges, [entries[v] for v in space.inputs])


def _entries(space: Space, model: Model) -> dict[int, int] | None:
    """The inputs on which most depends come first. Every narrow section ends a stage."""
    below = {v: {v} for v in space.inputs}
    for step in model.steps:
        below[step.node] = set().union(*(below[v] for v in step.operands))
    dependents = Counter(v for step in model.steps for v in below[step.node])
    order = sorted(space.inputs, key=lambda v: -dependents[v])
    layers = Layers(space.graph, {v: place for place, v in enumerate(order)})
    entries, stage, entering = {}, 0, 0
    for place, v in enumerate(order):
        entries[v], entering = stage, entering + 1
        if entering > OPTIONS.most_entering:
            return None
        if v != order[-1] and 0 < len(layers.section_after(place).states) <= MOST_STATES:
            stage, entering = stage + 1, 0
    return entries if stage + 1 >= FEWEST_STAGES else None
