"""Planes stage by stage, for a map through which only a few values pass at a time.

Each stage marks cells of a grid, which must hold all that one step makes of the last stage's cells.
So a step has only those few *states* and its own variables as inputs, however many steps there are.
`chains.py` and `sections.py` take a problem apart into such steps.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from polyimage.checker.budget import Check
from polyimage.checker.claim import Data
from polyimage.checker.rounded.arrays import Array, Mask
from polyimage.checker.rounded.blocks import Blocks
from polyimage.checker.rounded.grids import BoxTest, Grid
from polyimage.checker.rounded.hulls import Support, supports_of
from polyimage.checker.rounded.steps import Step
from polyimage.checker.rounded.verdicts import Regions
from polyimage.errors import require


class Stage(NamedTuple):
    data: Data
    hull: Support | None = None  # which holds its states too

    def grid(self, size: int) -> Grid:
        grid = Grid.read(self.data, size)
        return grid if self.hull is None else self.hull.clipped(grid)


def checks_of_steps(steps: list[Step], stages: list[Stage]) -> Iterator[Check]:
    """Show that each step ends in the marked cells of its stage."""
    require(len(stages) == len(steps), "a step has no stage")
    for step, before, after in zip(steps, [None, *stages], stages, strict=False):
        yield partial(_check_step, step, before, after.data)


def checks_of_stages(
    steps: list[Step], proof: Data, sides: Regions, claimed: Mask
) -> Iterator[Check]:
    """Show that no point of the image lies in the sides that are claimed. B's come first."""
    stages = list(map(Stage, proof["stages"]))
    if "hulls" in proof:
        require("entries" in proof and len(stages) == len(steps), "it has no hulls")
        stages = list(map(Stage, proof["stages"], supports_of(steps, proof["hulls"])))
    yield from checks_of_steps(steps, stages)
    size = steps[-1].model.size
    last, count = stages[-1].grid(size), 2 * size
    require(not claimed[:count].any() or (last.extent() < 1).all(), "B misses part of the image")
    own = sides.taken(count + np.flatnonzero(claimed[count:]))
    tops = last.highest(own.centre, own.half, own.normal)
    require(((tops < own.ahead) | (tops == -np.inf)).all(), "a plane misses part of the image")


def _check_step(step: Step, before: Stage | None, after: Data) -> None:
    holds = Grid.read(after, step.model.size).holder()
    require(stays_within(step, before, after, holds), "a step leaves the cells of its stage")


@np.errstate(all="ignore")
def stays_within(step: Step, before: Stage | None, hints: Data, holds: BoxTest) -> bool:
    """Whether all that the step makes of the stage before lies in boxes that pass the test."""
    images: Iterator[Array]
    if before is None:
        images = (step.evaluated(boxes).tops for boxes in step.pieces(hints["pieces"]))
    else:
        blocks = Blocks(step, before.grid(len(step.states)), hints, tries_harder=True)
        images = blocks.images(blocks.depth, blocks.all_at(blocks.depth), holds)
    return all(holds(tops).all() for tops in images)
