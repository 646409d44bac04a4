"""The region B, the problem in its unit coordinates, and the first points of S."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from polyimage.checker.claim import Claim, Ranges
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import Form
from polyimage.points.attained import AttainedFront
from polyimage.points.pool import Witnesses
from polyimage.points.principal_axes import Axes, axes_text, tilt, upright
from polyimage.points.reaching import Reacher
from polyimage.points.sampling import box_points, pushed_outward, sample
from polyimage.proof.space import Space
from polyimage.proof.sums import Summed, Sums
from polyimage.proof.verdicts import Verdicts
from polyimage.support.arrays import Array
from polyimage.support.decimals import from_float, round_toward

SEEDS, FEWER_SEEDS, MANY_INPUTS = 500, 60, 40
LOOSE_SIDE = 0.1  # B is loose if the seeds span less of a side than this
PADDING = 2e-4  # of B's sides
ROUNDING_POINTS = 8  # seeds at which the checker's rounding is measured
CONSTANT_SIDE = 1e-6  # of its value: the side of B for an output that does not vary
RANK_ENTRIES = 2_000_000  # of the Jacobians that show whether the image has volume
FLAT = 1e-10  # a Jacobian's least singular value, against its largest


@dataclass
class Frame:
    """The problem, seen in the unit coordinates of one B."""

    space: Space
    axes: Axes
    region: Ranges
    reacher: Reacher
    seeds: Array  # (k, n): points of S that map into B
    beyond: Verdicts | None = None  # that leave no box beyond each side of B
    summed: Summed | None = None  # or else the same, part by part
    # Whether its searches use `checker/rounded/nodes`. That also sets the degree of their forms,
    # and a proof has one degree, so B and the cells must be searched alike.
    by_nodes: bool = False

    @staticmethod
    def of(space: Space, axes: Axes, region: Ranges, seeds: Array | None = None) -> "Frame":
        claim = Claim(space.problem, axes_text(axes))
        model, box = Model(claim, space.graph, region), space.box
        box = np.ones_like(space.start) if box is None else box
        seeds = np.zeros((0, len(model.inputs))) if seeds is None else seeds
        return Frame(space, axes, region, Reacher(model, box), seeds)

    @cached_property
    def sums(self) -> Sums | None:
        if not self.space.summands:
            return None
        claim = Claim(self.space.problem, axes_text(self.axes))
        return Sums(self.space, claim, self.region, self.reacher.model.inputs)

    @property
    def is_round(self) -> bool:
        return "box" not in (self.space.problem["region"] or ["box"])

    def images(self, points: Array) -> Array:
        return self.reacher.rows.values(points.T)[: len(self.region)].T

    def moved_into_set(self, points: Array) -> Array:
        """Those that a few steps on the constraints bring into S."""
        if not len(points):
            return points
        weights = np.tile(np.eye(len(self.region)), (len(points), 1, 1))
        found = self.reacher.reach(points, self.images(points), weights, rounds=0)
        return found.points[found.is_feasible]

    def seeds_from(self, other: "Frame") -> Array:
        """Another frame's seeds, in this one's coordinates."""
        inputs, frames = self.space.inputs, (other.space.frame, self.space.frame)
        if inputs != other.space.inputs or not 0 <= inputs[0] <= inputs[-1] < len(frames[0]):
            return self.seeds
        (old_origin, old_scale), (origin, scale) = (
            np.array([[float(number) for number in frame[v]] for v in inputs]).T for frame in frames
        )
        values = old_origin - origin + old_scale * other.reacher.to_inputs(other.seeds)
        return self.moved_into_set(self.reacher.from_inputs(values / scale))

    @cached_property
    def rounding(self) -> Array:
        """For each output, in unit coordinates: how wide the checker's bounds are at one point."""
        inputs = self.reacher.to_inputs(self.seeds[:: 1 + len(self.seeds) // ROUNDING_POINTS])
        if not len(inputs):
            return np.zeros(len(self.region))
        boxes, model = np.stack([-inputs, inputs], axis=1), self.reacher.model
        boxes[:, :, model.integers] = np.rint(boxes[:, :, model.integers])
        boxes[:, :, model.whole & ~model.integers] = [[0], [1]]  # either side of an `if`
        widths = [form.top.sum(axis=0) for form in model.over(boxes, Form)[: model.size]]
        return np.median(np.nan_to_num(widths, posinf=0), axis=1)

    def witnesses(self) -> Witnesses:
        return Witnesses(self.reacher.model, self.reacher.rows, self.seeds, self.is_round)

    def attained_front(self, spacing: float) -> AttainedFront:
        zero = np.array([float((low + high) / (low - high)) for low, high in self.region])
        return AttainedFront(self.witnesses(), self.space.problem["goals"], spacing, zero)

    def decisions(self, points: Array) -> Array:
        """The user's variables at these points, in the user's units."""
        model, frame = self.reacher.model, self.space.frame
        low, high = -model.bounds[0], model.bounds[1]
        idle = np.clip(0, low, high)[: len(frame)]  # for those that nothing reads
        for v in self.space.graph.integers & set(range(len(frame))):
            idle[v] = np.clip(0, np.ceil(low[v]), np.floor(high[v]))
        values = np.tile(idle, (len(points), 1))
        nodes = self.reacher.rows.nodes(points.T)
        for variable in nodes.keys() & range(len(frame)):
            values[:, variable] = nodes[variable]
        origin, scale = np.array([[float(at), float(scale)] for at, scale in frame]).T
        return origin + scale * values

    def with_seeds(self, is_bounded: bool = True) -> "Frame":
        """Random points moved into S, and more that are pushed toward the image's edge."""
        reacher, rng = self.reacher, np.random.default_rng(0)
        count = SEEDS if reacher.rows.dimension <= MANY_INPUTS else FEWER_SEEDS
        with np.errstate(all="ignore"):
            if not len(self.seeds):
                starts = box_points(rng, count, reacher.rows.dimension)
                starts *= rng.uniform(0.5, 1.2, (count, 1))  # some further in, some onto the faces
                self.seeds = sample(reacher, starts, rng)
            if len(self.seeds) and is_bounded:
                outer = pushed_outward(reacher, self.seeds, count // 2, rng)
                self.seeds = np.vstack([self.seeds, outer])
        return self

    def extents(self) -> Array:
        """The share of each side of B that the seeds span; 1 where that says nothing."""
        images = self.images(self.seeds)
        spans = np.ptp(images, axis=0) / 2 if len(images) else np.ones(len(self.region))
        return np.where(spans > 1e-14, spans, 1) if self.has_volume() else np.ones(len(spans))

    @cached_property
    def is_loose(self) -> bool:
        return self.space.problem["region"] is None and bool(self.extents().min() < LOOSE_SIDE)

    @cached_property
    def cell_shape(self) -> Array:
        """Where B is loose, cells should be square on the image's scale and not on B's."""
        if self.space.problem["region"] is not None:
            return np.ones(len(self.region))
        return np.minimum(4 * self.extents(), 1)

    @cached_property
    def flat_reference(self) -> float:
        """For an image with no volume: that of the upright box around it, as a share of B."""
        axes = np.array(
            [
                [float(a * 2 / (high - low)) for a in row]
                for row, (low, high) in zip(self.axes, self.region, strict=True)
            ]
        )
        matrix = np.linalg.inv(axes / abs(axes).max(axis=0))
        images = self.images(self.seeds).clip(-1, 1)
        sides = 2 * abs(matrix).sum(axis=1)  # B's own, for an output that does not vary
        widths = np.ptp(images @ matrix.T, axis=0) if len(images) else sides
        halves = np.where(widths > 1e-7 * sides, widths, sides) / 2
        return float(halves.prod() / abs(np.linalg.det(matrix)))

    def has_volume(self) -> bool:
        """Whether f has full rank along the equalities at some seed, on the image's own scale."""
        reacher, m = self.reacher, len(self.region)
        count = np.clip(RANK_ENTRIES // (reacher.rows.count * reacher.rows.dimension), 4, 200)
        points = self.seeds[:: 1 + len(self.seeds) // count]
        jacobian = np.nan_to_num(reacher.equations.dense(reacher.rows.with_jacobian(points.T)[1]))
        rows = np.concatenate([jacobian[:m], jacobian[reacher.model.equalities]]).transpose(2, 0, 1)
        if not len(points) or rows.shape[1] > rows.shape[2]:
            return False
        widths = np.ptp(self.images(self.seeds), axis=0)
        rows /= abs(rows).max(axis=2, keepdims=True) + 1e-300
        singular = np.linalg.svd(rows, compute_uv=False)
        return bool((singular[:, -1] > FLAT * singular[:, 0]).any() and widths.min() > FLAT)


def around_witnesses(space: Space) -> Frame:
    """A frame that fits the witnesses. Its B is not proved."""
    claim = Claim(space.problem, axes_text(upright(len(space.problem["map"]))))
    if claim.window is not None:
        return Frame.of(space, claim.axes, claim.window).with_seeds()
    frame = Frame.of(space, claim.axes, ((fmpq(-1), fmpq(1)),) * claim.size).with_seeds(False)
    if not len(frame.seeds):
        return frame
    frame = _fitted(_fitted(frame).with_seeds())
    if (
        claim.size > 1
        and claim.goals is None
        and (tilted := tilt(frame.region, frame.images(frame.seeds)))
    ):
        axes, least = tilted
        middle = [
            sum(
                (a * (low + high) / 2 for a, (low, high) in zip(row, frame.region, strict=True)),
                fmpq(0),
            )
            for row in axes
        ]
        turned = Frame.of(space, axes, tuple((z - 1, z + 1) for z in middle), frame.seeds)
        frame = _fitted(_fitted(turned, least).with_seeds(), least)
    return frame


def fitted_to_seeds(frame: Frame) -> Frame:
    """On the same axes. Its B is not proved."""
    return _fitted(frame) if len(frame.seeds) else frame


def _fitted(frame: Frame, least: list[fmpq] | None = None) -> Frame:
    """Again, if doubles could not tell the witnesses apart from where the last frame stood."""
    for _ in range(3):
        images = frame.images(frame.seeds)
        low, high = images.min(axis=0), images.max(axis=0)
        noise = 1e-12 * np.maximum(abs(low), abs(high))
        region = list(_moved(frame.region, np.column_stack([low - noise, high + noise])))
        for j, (a, b) in enumerate(region):
            width = least[j] if least else fmpq(0)
            if high[j] == low[j] and not width and noise[j] < 1e-9:
                rounding = from_float(frame.rounding[j]) * (frame.region[j][1] - frame.region[j][0])
                width = (abs(a) if abs(a) > rounding else fmpq(1)) * from_float(CONSTANT_SIDE)
            if b - a < width:
                region[j] = (
                    round_toward(-1, (a + b - width) / 2, width),
                    round_toward(1, (a + b + width) / 2, width),
                )
        frame = Frame.of(frame.space, frame.axes, tuple(region), frame.seeds)
        if (high - low >= 1e3 * noise).all():
            break
    return frame


def _moved(region: Ranges, ends: Array) -> Ranges:
    """The ranges with these ends in the region's unit coordinates, rounded outward."""
    ranges = []
    for (low, high), pair in zip(region, ends, strict=True):
        a, b = ((low + high + from_float(end) * (high - low)) / 2 for end in pair)
        ranges.append((round_toward(-1, a, b - a), round_toward(1, b, b - a)))
    return tuple(ranges)


def padded(region: Ranges, tops: Array) -> Ranges:
    """A B that holds these (m, 2) bounds strictly."""
    return _moved(region, (tops + PADDING * tops.sum(axis=1, keepdims=True)) * [-1, 1])
