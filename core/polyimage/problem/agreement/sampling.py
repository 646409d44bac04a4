"""The box that the points are taken from, and seeded points within it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from polyimage.problem.agreement.program import Program
from polyimage.problem.agreement.text import ProblemText
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.script import Script

MOST_CORNERS = 32
OPEN_DECADES = (-2, 3)  # an open side is sampled at distances from 10^-2 to 10^3
NEIGHBOUR_DISTANCES = np.repeat([1e-5, 1e-8, 1e-11], 4)  # as shares of the box
ROUNDING_DISTANCES = np.repeat([1e-15, 1e-14, 1e-13], 4)  # relative to the point


@dataclass(frozen=True)
class Box:
    low: np.ndarray
    high: np.ndarray
    is_integer: np.ndarray

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The nearest points in the box at which the integers are whole."""
        rounded = np.where(self.is_integer, np.rint(points), points)
        return np.clip(rounded, self.low, self.high) + 0.0  # which turns -0.0 into 0.0

    def scale_at(self, point: np.ndarray) -> np.ndarray:
        """A typical length along each variable."""
        width = self.high - self.low
        return np.where(np.isfinite(width), width, 1 + abs(point))

    def random_points(self, count: int, generator: np.random.Generator) -> np.ndarray:
        shape = (count, len(self.low))
        has_low, has_high = np.isfinite(self.low), np.isfinite(self.high)
        low, high = np.where(has_low, self.low, 0), np.where(has_high, self.high, 0)
        distance = 10 ** generator.uniform(*OPEN_DECADES, shape)
        distance *= np.maximum(1, abs(low + high))
        padding = self.is_integer / 2  # so that rounding favours no whole number
        between = low - padding + (high - low + 2 * padding) * generator.random(shape)
        points = np.select(
            [has_low & has_high, has_low, has_high],
            [between, low + distance, high - distance],
            distance * generator.choice([-1, 1], shape),
        )
        return self.nearest(points)

    def corners(self, most: int, generator: np.random.Generator) -> np.ndarray:
        """All of them if they are few, and else the lowest, the highest and some at random."""
        size = len(self.low)
        if 2**size <= most:
            is_high = np.array(list(product([False, True], repeat=size)))
        else:
            is_high = generator.random((most, size)) < 0.5
            is_high[0], is_high[1] = False, True
        ends = np.where(is_high, self.high, self.low)
        return np.where(np.isfinite(ends), ends, self.random_points(len(ends), generator))

    def around(self, point: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Points close to this one, off the faces of the box, with the same integers."""
        shape = (len(NEIGHBOUR_DISTANCES), len(point))
        lengths = NEIGHBOUR_DISTANCES[:, None] * self.scale_at(point)
        lengths = np.maximum(lengths, 64 * np.spacing(abs(point)))
        shifts = lengths * generator.uniform(1, 2, shape) * generator.choice([-1, 1], shape)
        shifts[:, self.is_integer] = 0
        box = self.including(point[None])
        is_outside = (point + shifts < box.low) | (point + shifts > box.high)
        return np.clip(point + np.where(is_outside, -shifts, shifts), box.low, box.high)

    def within_rounding(self, point: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Points that differ from this one only in their last digits."""
        sizes = np.where(point == 0, self.scale_at(point), point)
        shifts = generator.normal(size=(len(ROUNDING_DISTANCES), len(point)))
        return point + shifts * ROUNDING_DISTANCES[:, None] * sizes

    def including(self, points: np.ndarray) -> "Box":
        everything = np.vstack([self.low, self.high, points])
        return replace(self, low=everything.min(axis=0), high=everything.max(axis=0))


def box_of(problem: ProblemText, ignored: Collection[int]) -> Box:
    """From the constraints of the form ±x + constant >= 0, apart from the `ignored` ones."""
    trusted = [text for index, text in enumerate(problem.constraints) if index not in ignored]
    program = Program(Script(problem._to_data() | {"constraints": trusted, "map": []}))
    count = len(program.variables)
    is_constant = [False] * count
    for operation in program.operations[count:]:
        is_constant.append(all(is_constant[operand] for operand in operation.operands))
    at_zero = program.evaluate(np.zeros((1, count)))

    low, high = np.full(count, -np.inf), np.full(count, np.inf)
    for _, _, position in program.constraints:
        node, operands = program.operations[position]
        terms = operands if isinstance(node, tree.Sum) else (position,)
        varying = [term for term in terms if not is_constant[term]]
        if len(varying) != 1 or not at_zero[position].is_known()[0]:
            continue
        constant = at_zero[position].centre[0]
        if varying[0] < count:
            low[varying[0]] = max(low[varying[0]], -constant)
        elif (variable := _negated_variable(program, varying[0])) is not None:
            high[variable] = min(high[variable], constant)

    is_integer = np.isin(program.variables, problem.integers)
    slack = 1e-9  # a whole bound may have been computed with rounding
    low = np.where(is_integer, np.ceil(low - slack), low)
    high = np.where(is_integer, np.floor(high + slack), high)
    return Box(low + 0.0, high + 0.0, is_integer)


def _negated_variable(program: Program, position: int) -> int | None:
    node, operands = program.operations[position]
    match node:
        case tree.Product((tree.Number(value), tree.Name())) if value == -1:
            return operands[1] if operands[1] < len(program.variables) else None
    return None


def later_states(
    program: Program,
    box: Box,
    starts: np.ndarray,
    replaced: list[int],
    disturbances: list[int],
    steps: int,
    generator: np.random.Generator,
) -> np.ndarray:
    """The points that the map is applied to after the first step. They may leave the bounds."""
    visited, points = [starts[:0]], starts
    for _ in range(steps - 1):
        values = program.evaluate(points)
        images = [values[position] for position in program.outputs]
        points = points.copy()
        points[:, replaced] = np.transpose([image.centre for image in images])
        points[:, disturbances] = box.random_points(len(points), generator)[:, disturbances]
        points = points[np.all([image.is_known() for image in images], axis=0)]
        if not len(points):
            break
        visited.append(points)
    return np.vstack(visited)
