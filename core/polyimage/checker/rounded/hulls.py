"""The convex hull of each stage's states, where every step is affine in them.

The *support function* of a set is h(d) = max d·x. If a step is A(t)·x + b(t), with its own inputs
t, then the next set has h'(n) = max over t of h(A(t)ᵀ·n) + n·b(t). An arm is like that.

Each h is bounded on a lattice of directions, on the faces of a cube. It is convex and homogeneous,
so interpolation between those bounds it from above. On a piece of t, A and b are affine forms, and
the sum above is then convex in their symbols, and greatest at a corner.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.claim import Data
from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.grids import Grid
from polyimage.checker.rounded.rounding import UNDERFLOW, sum_error, up_size
from polyimage.checker.rounded.steps import MOST_STATES, Step
from polyimage.errors import require
from polyimage.work import spend_on_arrays

MOST_OWN_INPUTS = 3
SIDES = (2, 4, 8, 16, 32, 64, 128, 256)  # in intervals; powers of two make the directions exact
BATCH = 50_000  # pairs of a direction and a corner
ROUNDINGS = 64  # far more than any one term goes through, the interpolation included


def is_affine(step: Step) -> bool:
    """In its states, and with no constraint on them."""
    model, dependent = step.model, set(step.states)
    for node, operation, _, operands in model.steps:
        count = sum(v in dependent for v in operands)
        if count and not (operation == "sum" or (operation == "times" and count == 1)):
            return False
        dependent |= {node} if count else set()
    is_free = (model.bounds[:, step.states] == np.inf).all()
    is_small = len(set(model.inputs) - set(step.states)) <= MOST_OWN_INPUTS
    return bool(is_free) and is_small and dependent.isdisjoint(model.rows[model.size :])


def lattice(size: int, side: int) -> Array:
    """(directions, size): by the axis of their face, then its sign, and then row by row."""
    ticks = np.arange(side + 1) * (2 / side) - 1
    face = np.array(list(product(ticks, repeat=size - 1)))
    return np.vstack([np.insert(face, j, sign, axis=1) for j in range(size) for sign in (-1, 1)])


class Support(NamedTuple):
    size: int
    side: int
    values: Array  # for each direction of the lattice

    def at(self, directions: Array) -> Array:
        """For (size, k) directions, up to rounding."""
        size, side, count = self.size, self.side, directions.shape[1]
        spend_on_arrays(20 + 12 * 2**size // 2, 2 * count)
        axis = abs(directions).argmax(axis=0)
        largest = directions[axis, np.arange(count)]
        length = abs(largest)
        places, weights = [2 * axis + (largest > 0)], [length]
        for other in range(size - 1):
            own = np.where(axis <= other, directions[other + 1], directions[other])
            position = (own / np.where(length > 0, length, 1) + 1) * (side / 2)
            below = np.minimum(position.astype(np.int64), side - 1)
            share = position - below
            places = [place * (side + 1) + below + up for place in places for up in (0, 1)]
            weights = [weight * part for weight in weights for part in (1 - share, share)]
        pairs = zip(places, weights, strict=True)
        return np.sum([weight * self.values[place] for place, weight in pairs], axis=0)

    @property
    def reach(self) -> Array:
        """A bound on the size of each state."""
        on_axes = np.array([self.at(np.array([-axis, axis]).T) for axis in np.eye(self.size)])
        return np.asarray(abs(on_axes).max(axis=1))

    @np.errstate(all="ignore")
    def clipped(self, grid: Grid) -> Grid:
        """Without the marked cells that lie beyond one of its planes. It goes column by column."""
        reach, (*across, along) = self.reach, grid.edges
        across = [edges.clip(-own, own) for edges, own in zip(across, reach, strict=False)]
        heights = self.values + sum_error(abs(self.values) + reach.sum(), ROUNDINGS) + UNDERFLOW
        low, high = (np.full(grid.marks.shape[:-1], end) for end in (-np.inf, np.inf))
        for (*normal, slope), room in zip(lattice(self.size, self.side), heights, strict=True):
            afford()
            spend_on_arrays(8, low.size / 3)
            for own, edges in zip(normal, across, strict=True):
                room = np.subtract.outer(room, own * (edges[:-1] if own > 0 else edges[1:]))
            if slope < 0:
                low = np.maximum(low, room / slope)
            else:
                high = np.minimum(
                    high, room / slope if slope else np.where(room < 0, -np.inf, np.inf)
                )
        spend_on_arrays(4, grid.marks.size / 4)
        is_within = (along[1:] >= low[..., None]) & (along[:-1] <= high[..., None])
        return Grid(grid.edges, grid.marks & is_within & (high > -np.inf)[..., None])


class Maps(NamedTuple):
    """One affine map for each corner of each piece, with a bound on what it misses there."""

    slopes: Array  # (results, states, k)
    offsets: Array  # (results, k)
    errors: Array  # (results, k)


def supports_of(steps: list[Step], data: Data, before: Support | None = None) -> list[Support]:
    """After each of these steps."""
    side, supports = data["side"], []
    require(side in SIDES and type(side) is int and all(map(is_affine, steps)), "it has no hulls")
    for step, hints in zip(steps, data["hints"], strict=True):
        require((size := step.model.size) <= MOST_STATES, "it has no hulls")
        before = Support(size, side, _highest(step, hints, before, lattice(size, side)))
        supports.append(before)
    return supports


def tops_by_hulls(steps: list[Step], data: Data) -> Array:
    """For each end of the last step's results, which may be many."""
    *earlier, hints = data["hints"]
    *_, before = supports_of(steps[:-1], {"side": data["side"], "hints": earlier})
    require(is_affine(last := steps[-1]), "it has no hulls")
    return _highest(
        last, hints, before, np.kron(np.eye(last.model.size), [[-1], [1]]).astype(float)
    )


def _highest(step: Step, hints: Data, before: Support | None, normals: Array) -> Array:
    """The support function after this step, in these directions."""
    reach = np.zeros(0) if before is None else before.reach
    maps = _maps(step, step.allowed(hints), reach)
    is_known = all(np.isfinite(each).all() for each in maps) and maps.offsets.size
    require(is_known and max(abs(each).max(initial=0) for each in maps) < 1e100, "a hull is open")
    # All that is rounded below is at most this large, for each result.
    largest = 0.0 if before is None else reach.sum() + abs(before.values).max()
    sizes = abs(maps.offsets) + maps.errors + largest * abs(maps.slopes).sum(axis=1)
    errors = maps.errors + sum_error(sizes, ROUNDINGS) + UNDERFLOW * (1 + largest)
    tops, count = [], 1 + BATCH // maps.offsets.shape[1]
    for first in range(0, len(normals), count):
        afford()
        own = normals[first : first + count]
        spend_on_arrays(10, len(own) * maps.offsets.shape[1])
        heights = own @ maps.offsets + abs(own) @ errors
        if before is not None:
            directions = own @ maps.slopes.transpose(1, 0, 2)
            heights += before.at(directions.reshape(len(reach), -1)).reshape(heights.shape)
        tops.append(heights.max(axis=1))
    require(np.isfinite(found := np.concatenate(tops)).all(), "a hull is open")
    return found


def _maps(step: Step, pieces: Array, reach: Array) -> Maps:
    """From the step's forms where its states are 0, and where each in turn is beyond its reach."""
    model = step.model
    is_own = ~np.isin(model.inputs, step.states)
    corners = np.array(list(product((-1.0, 1.0), repeat=int(is_own.sum()))))
    # All pieces go at once. Each has a form for each node, and a few copies of its maps.
    in_forms = (len(model.steps) + len(model.inputs)) * (len(model.inputs) + 6)
    in_maps = 8 * len(corners) * model.size * (1 + len(reach))
    afford(size=8 * (in_forms + in_maps) * pieces.shape[2])
    lengths = 2.0 ** np.ceil(np.log2(reach + 1e-100))  # dividing by these is exact
    values, errors = [], []
    for states in np.vstack([0 * lengths, np.diag(lengths)]):
        boxes = pieces.copy()
        for v, value in zip(step.states, states, strict=True):
            if v in model.inputs:
                boxes[model.inputs.index(v)] = [[-value], [value]]
        forms = model.over(boxes.T, Form)[: model.size]
        values.append([(f.linear[0] + corners @ f.linear[1:][is_own]).ravel() for f in forms])
        misses = [f.error + abs(f.linear[1:][~is_own]).sum(axis=0) for f in forms]
        rounded = [
            miss + sum_error(f.size, ROUNDINGS) for miss, f in zip(misses, forms, strict=True)
        ]
        errors.append(np.tile(rounded, len(corners)))
    at_zero, along, shares = np.array(values[0]), np.array(values)[1:], reach / lengths
    slopes = ((along - at_zero) / lengths[:, None, None]).transpose(1, 0, 2)
    missed = errors[0] * (1 + shares.sum()) + np.tensordot(shares, np.array(errors)[1:], 1)
    return Maps(slopes, at_zero, up_size(missed, ROUNDINGS))
