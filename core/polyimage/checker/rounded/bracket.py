"""Check a result's partition, and work out the volumes and bounds that it proves."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from polyimage.checker.budget import Check, afford
from polyimage.checker.claim import Claim, Data, Ranges, read_ranges
from polyimage.checker.exact.rules import Knowledge
from polyimage.checker.numerals import rational
from polyimage.checker.rounded.arrays import Array, Mask, unpack
from polyimage.checker.rounded.chains import Chain
from polyimage.checker.rounded.evaluator import Model, read_graph
from polyimage.checker.rounded.expansions import Expansions
from polyimage.checker.rounded.graph import Graph
from polyimage.checker.rounded.inner import InnerSet, Patches, inner_share, read_patches
from polyimage.checker.rounded.outer import checks_of_sides, sides_of
from polyimage.checker.rounded.partition import Partition
from polyimage.checker.rounded.rounding import above, exactly, sum_error, up_size
from polyimage.checker.rounded.sections import Sections
from polyimage.checker.rounded.slabs import furthest, slab_share
from polyimage.checker.rounded.stages import checks_of_stages
from polyimage.checker.rounded.sums import checks_of_sums
from polyimage.checker.rounded.verdicts import Regions, Replay
from polyimage.errors import require

# A cell's volume is a product of at most 1,000 widths and a share. It is summed up a tree of cells
# that is less than 1,000 deep, and then exactly over the leaves. This is far more than that takes.
VOLUME_ROUNDINGS = 2**18


def known_bounds(model: Model, frame: Ranges, known: Knowledge | None) -> Array:
    """The inputs' own bounds, as a (2, n) `top`, cut to those that the root cell's steps prove."""
    bounds = model.bounds[:, model.inputs]
    boxes = [branch.box for branch in known.branches.values()] if known else []
    for (index, v), (side, sign) in product(enumerate(model.inputs), enumerate((-1, 1))):
        if 0 <= v < len(frame) and boxes and all(box[v][side] is not None for box in boxes):
            limit = max(sign * (box[v][side] - frame[v][0]) / frame[v][1] for box in boxes)
            bounds[side, index] = min(bounds[side, index], above(limit))
    return bounds


def series_of(claim: Claim, graph: Graph, inputs: list[int], proof: Data) -> Chain | Sections:
    """The steps of a proof by stages."""
    if "entries" not in proof:
        return Chain(claim, graph.frame)
    require(claim.version >= 3, "it has no stages")
    return Sections(claim, graph, dict(zip(inputs, proof["entries"], strict=True)))


class Reach(NamedTuple):
    """side · y <= constant + scale · (direction · w), which is at most the value of its leaf."""

    constant: fmpq
    scale: fmpq
    direction: Array
    values: Array  # for the leaves that are held


class Bracket:
    """The figures are proved once all `checks` pass. `cells` is the tree of SOS cells, if any."""

    def __init__(self, claim: Claim, data: Data, cells: Data | None) -> None:
        self.claim, self.data, self.cells = claim, data, cells
        self.region = region = read_ranges(data["box"])
        require(len(region) == claim.size and all(low < high for low, high in region), "B is flat")
        self.partition = tree = Partition(claim.size, unpack(data["splits"], "u1"))
        centre, half = tree.centre[tree.leaves], tree.half[tree.leaves]
        self.normals, self.offsets = 0 * centre, np.tile([-np.inf, np.inf], (len(centre), 1))
        if data["outer"] is not None:
            self.normals = unpack(data["outer"]["normals"], "<f8", claim.size)
            self.offsets = unpack(data["outer"]["offsets"], "<f8", 2)
        self.inner = None if data["inner"] is None else InnerSet(tree, data["inner"])

        whole, shares = half.prod(axis=1), slab_share(self.normals, self.offsets, 1)
        self.expansions = Expansions(claim, cells, region)
        least, within = self.expansions.of_leaves(centre, half, shares)
        self.volumes = np.minimum(whole * shares, within)  # as shares of B
        self.is_held = (shares > 0) & (within > 0)
        reached = 0.0
        if inner := self.inner:
            reached = math.fsum(
                whole[inner.leaves] * inner_share(inner.axes, inner.normals, inner.limits)
            )
        scale = math.prod(high - low for low, high in region) / abs(fmpq_mat(claim.axes).det())
        reached -= sum_error(reached, VOLUME_ROUNDINGS)
        enclosed = up_size(math.fsum(self.volumes), VOLUME_ROUNDINGS)
        self.inner_volume = 0.0 - above(-scale * exactly(reached))
        self.outer_volume = above(scale * exactly(enclosed))
        self.least_volume = above(scale) * math.fsum((least + whole * (shares - 1)).clip(0))
        self.attained = np.zeros((0, claim.size))

    def checks(self, known: Knowledge | None, corners: Data | None) -> Iterator[Check]:
        """`known` is what the root cell's steps prove. `corners` is a Pareto bound to be shown."""
        claim, data = self.claim, self.data
        held = claim.window or read_ranges((self.cells and self.cells["box"]) or ())
        holds_all = bool(held) and all(
            a <= c and d <= b for (a, b), (c, d) in zip(self.region, held, strict=True)
        )
        require(claim.window in (None, self.region), "B is not the problem's region")
        require(holds_all or data["outer"] is not None, "B is not shown to hold the image")
        if corners is not None:
            self._check_corners([list(map(rational, corner)) for corner in corners])
        if all(data[key] is None for key in ("outer", "inner", "attained")):
            return
        model = Model(claim, graph := read_graph(claim, data), self.region)
        if data["outer"] is not None:
            sides = sides_of(self.partition, self.normals, self.offsets)
            claimed = sides.ahead < np.inf
            claimed[: 2 * claim.size] = not holds_all
            if data["outer"].get("stages") is not None:
                series = series_of(claim, graph, model.inputs, data["outer"])
                steps = [*series.before_last, series.last(self.region)]
                yield from checks_of_stages(steps, data["outer"], sides, claimed)
            else:
                yield from self._checks_of_boxes(model, graph, known, sides, claimed)
        if self.inner is not None:
            yield from self.inner.checks(model)
        if data["attained"] is not None:
            require(claim.goals and claim.is_upright, "attained points need goals and upright axes")
            self.attained, is_proved = attained_by(
                claim, model, self.region, *read_patches(model, data["attained"], 0)
            )
            require(is_proved.all(), "an attained point is not shown to lie in S")

    def _checks_of_boxes(
        self, model: Model, graph: Graph, known: Knowledge | None, sides: Regions, claimed: Mask
    ) -> Iterator[Check]:
        outer = self.data["outer"]
        (start,) = unpack(outer["start"], "<f8", 2, len(model.inputs))
        require(
            (start >= known_bounds(model, graph.frame, known)).all(),
            "the first box misses part of S",
        )
        if sums := outer.get("sums"):
            rows = unpack(sums["sides"], "<u4")
            yield from checks_of_sums(self.claim, graph, self.region, sums, sides.taken(rows))
            claimed[rows] = False
        replay = Replay(model, outer, 1 + len(self.partition.splits) + len(claimed))
        yield from checks_of_sides(replay, self.partition, sides, claimed, start)

    def _check_corners(self, corners: list[list[fmpq]]) -> None:
        require(self.claim.goals and all(len(c) == self.claim.size for c in corners), "bad corners")
        # By output: how far each leaf reaches, and how far each corner allows, in the same units.
        reached, allowed = [], []
        for j, goal in enumerate(self.claim.goals):
            side = -1 if goal == "min" else 1
            reach = self.reach(j, side)
            reached.append(reach.values)
            allowed.append([-above((reach.constant - side * c[j]) / reach.scale) for c in corners])
        limits = np.array(allowed)[:, None]
        batches = 1 + len(reached[0]) * len(corners) // 10**6
        for leaves in np.array_split(np.array(reached), batches, axis=1):
            afford()
            is_behind = np.all(leaves[..., None] <= limits, axis=0)  # by leaf and corner
            require(np.any(is_behind, axis=1).all(), "a cell beats the corners")

    def check_figures(self, report: Data) -> None:
        inner, outer, error = (
            report[key] for key in ("inner_volume", "outer_volume", "proved_error")
        )
        require(0 <= inner <= self.inner_volume, "the inner volume is more than is proved")
        require(self.outer_volume <= outer, "the outer volume is less than is proved")
        is_true = error is None or (inner and exactly(outer) / exactly(inner) - 1 <= exactly(error))
        require(is_true, "the error is less than is proved")
        if self.is_held.any():
            for (low, high), (a, b) in zip(report["bounds"], self.bounds, strict=True):
                require(low <= a and b <= high, "a bound on an output is tighter than is proved")

    @cached_property
    def _to_outputs(self) -> fmpq_mat:
        return fmpq_mat(self.claim.axes).inv()

    def reach(self, output: int, side: int) -> Reach:
        inverse, tree = self._to_outputs, self.partition
        terms = [(side * inverse[output, j], *ends) for j, ends in enumerate(self.region)]
        scale = max(abs(a) * (high - low) / 2 for a, low, high in terms)
        direction = np.array([above(a * (high - low) / 2 / scale) for a, low, high in terms])
        cells = tree.leaves[self.is_held]
        planes = (self.normals[self.is_held], self.offsets[self.is_held])
        values = furthest(direction, tree.centre[cells], tree.half[cells], *planes)
        constant = sum((a * (low + high) / 2 for a, low, high in terms), fmpq(0))
        return Reach(constant, scale, direction, values)

    @cached_property
    def bounds(self) -> list[tuple[float, float]]:
        """On each output, if any leaf is held."""
        tree, cells = self.partition, self.partition.leaves[self.is_held]
        reaches = [self.reach(*end) for end in product(range(self.claim.size), (-1, 1))]
        values = self.expansions.furthest(
            np.array([own.direction for own in reaches]),
            tree.centre[cells],
            tree.half[cells],
            np.array([own.values for own in reaches]),
        )
        tops = [
            above(own.constant + own.scale * exactly(float(value)))
            for own, value in zip(reaches, values, strict=True)
        ]
        return [(0.0 - low, high) for low, high in zip(tops[::2], tops[1::2], strict=True)]


def attained_by(
    claim: Claim, model: Model, region: Ranges, corners: Array, thickness: Array
) -> tuple[Array, Mask]:
    """For patches that are points: a y that some point of T matches or beats; is it proved?"""
    points, are_proved = np.zeros((len(corners), claim.size)), np.zeros(len(corners), dtype=bool)
    for start in range(0, len(corners), model.batch):
        part = slice(start, start + model.batch)
        patches = Patches(model, corners[part], thickness[part], 1)
        tops = np.array([form.top for form in patches.rows[: claim.size]])
        are_proved[part] = patches.are_in_set & (tops <= 1).all(axis=(0, 1))
        for j, (goal, (low, high)) in enumerate(zip(claim.goals, region, strict=True)):
            sign, worst = (1, tops[j, 1]) if goal == "min" else (-1, tops[j, 0])
            ends = (
                sign * (low + high) + exactly(w) * (high - low) for w in np.fmin(worst, 1).clip(-1)
            )
            points[part, j] = [sign * above(end / 2) for end in ends]
    return points, are_proved
