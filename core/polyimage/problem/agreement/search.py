"""Find points on each side of each condition in the text, and points close to its boundary.

A condition is the sign of a margin: that of an `if`, of a constraint, of the argument of abs, of a
root, a logarithm or a denominator, or the lead of one argument of min or max. A side that random
points miss is approached by Newton steps on the margin, mixed with random steps of all sizes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from polyimage.problem.agreement.program import Constraint, Program, Switch
from polyimage.problem.agreement.sampling import Box
from polyimage.problem.syntax import expression as tree

PATIENCE = 3  # rounds without progress, after which a side is given up
MOST_PROBED_VARIABLES = 24
PROBE_LENGTH = 1e-8  # as a share of the box
# Just over 1 lands just past a flat boundary, and 2 reaches the middle of a small ball. Of
# equally good steps, the first is taken.
NEWTON_MULTIPLES = np.array([1 + 1e-9, 1 + 1e-6, 1.001, 1.1, 1.5, 2, 4, 16, 0.999, 0.5, 0.1])
RANDOM_LENGTHS = np.logspace(0, -9, 14)
SHORTEST_STEP = 1e-12  # as a share of the box; a shorter one is no progress
SECTIONS = np.linspace(0, 1, 65)
SECTION_ROUNDS = 4
LARGEST_GROUP = 32  # of constraints that are searched together
_POINTS_PER_SIDE = MOST_PROBED_VARIABLES + 1


class Effort(NamedTuple):
    """Limits that are counted and not timed, so that a check repeats."""

    passes: int  # evaluations of the whole text
    points_per_pass: int


class Margins(NamedTuple):
    """A row for each condition, and a column for each point."""

    values: np.ndarray  # NaN where the condition is not used, or is undefined
    errors: np.ndarray


@dataclass
class Side:
    """The best point so far, for one sign of one margin."""

    condition: int
    sign: int
    point: np.ndarray
    score: float = -np.inf  # the margin times the sign
    is_reached: bool = False
    is_impossible: bool = False
    idle_rounds: int = 0

    def is_hopeful(self) -> bool:
        """With no score yet, it waits for the search to enter the `if` that it lies in."""
        is_open = not self.is_reached and not self.is_impossible
        return is_open and self.score > -np.inf and self.idle_rounds < PATIENCE


class Search:
    def __init__(
        self,
        program: Program,
        conditions: Sequence[Sequence[Constraint]],
        box: Box,
        effort: Effort,
        generator: np.random.Generator,
    ) -> None:
        """Each of `conditions` is a group of constraints, of which the source gives one verdict."""
        self._program, self._box, self._generator = program, box, generator
        self._passes_left = effort.passes
        self._sides_per_pass = max(1, effort.points_per_pass // _POINTS_PER_SIDE)
        self._switches = [
            switch for group in conditions for switch in _constraint_switches(group)
        ] + program.switches
        self._sides: list[Side] = []

    def points(self, starts: np.ndarray) -> list[np.ndarray]:
        """Those that were hardest to find come first."""
        if not self._switches or self._passes_left < 2:
            return []
        self._sides = [
            Side(condition, sign, starts[0])
            for condition in range(len(self._switches))
            for sign in (1, -1)
        ]
        self._try(starts)
        easy = [side for side in self._sides if side.is_reached]
        hard = [side for side in self._sides if not side.is_reached]
        is_never_negative = self._program.is_never_negative()
        for side in hard:
            switch = self._switches[side.condition]
            if side.sign < 0 and not switch.minus and is_never_negative[switch.value]:
                side.is_impossible = True
        while self._passes_left > SECTION_ROUNDS + 1:
            hopeful = [side for side in hard if side.is_hopeful()]
            if not hopeful:
                break
            self._advance(hopeful[: self._sides_per_pass])
        # A side that was not reached still gives its closest point, which may be on a plateau at 0.
        hard = sorted((s for s in hard if s.score > -np.inf), key=lambda s: not s.is_reached)
        return [side.point for side in hard] + self._near_boundaries() + [s.point for s in easy]

    def _margins(self, points: np.ndarray) -> Margins:
        self._passes_left -= 1
        values = self._program.evaluate(points)
        is_used = self._program.is_used(values)
        margins, errors = [], []
        for owner, value, minus, requires in self._switches:
            margin, error = values[value]
            if minus:
                is_max = isinstance(self._program.operations[owner].node, tree.Max)
                rivals = np.array([values[rival].centre for rival in minus])
                margin = margin - (rivals.max(axis=0) if is_max else rivals.min(axis=0))
            counts = is_used[owner] & np.isfinite(error)
            for other in requires:
                counts &= values[other].is_nonnegative()
            margins.append(np.where(counts, margin, np.nan))
            errors.append(error)
        return Margins(np.array(margins), np.array(errors))

    def _try(self, points: np.ndarray) -> None:
        """Each side that is not yet reached keeps the best of these points."""
        margins = self._margins(points)
        for side in self._sides:
            if side.is_reached:
                continue
            scores = side.sign * margins.values[side.condition]
            scores = np.where(np.isnan(scores), -np.inf, scores)
            best = int(scores.argmax())
            if scores[best] > side.score:
                step = abs(points[best] - side.point)
                has_moved = (step > SHORTEST_STEP * self._box.scale_at(side.point)).any()
                if has_moved and abs(scores[best]) < 0.9 * abs(side.score):
                    side.idle_rounds = 0
                side.point, side.score = points[best], float(scores[best])
                side.is_reached = bool(side.score > margins.errors[side.condition, best])

    def _advance(self, sides: list[Side]) -> None:
        probes = [self._probes(side.point) for side in sides]
        margins = self._margins(np.vstack(probes)).values
        candidates, start = [], 0
        for side, nearby in zip(sides, probes, strict=True):
            scores = side.sign * margins[side.condition, start : start + len(nearby)]
            start += len(nearby)
            candidates += [self._newton_steps(nearby, scores), self._random_steps(side.point)]
            side.idle_rounds += 1
        self._try(self._box.nearest(np.vstack(candidates)))

    def _probes(self, point: np.ndarray) -> np.ndarray:
        """The point, and then a short step from it along each of some variables."""
        box = self._box
        length = np.where(box.is_integer, 1, PROBE_LENGTH * box.scale_at(point))
        length = np.where(point + length > box.high, -length, length)
        variables = self._generator.permutation(len(point))[:MOST_PROBED_VARIABLES]
        probes = np.tile(point, (1 + len(variables), 1))
        probes[1 + np.arange(len(variables)), variables] += length[variables]
        return probes

    def _newton_steps(self, probes: np.ndarray, scores: np.ndarray) -> np.ndarray:
        point, scale = probes[0], self._box.scale_at(probes[0])
        with np.errstate(all="ignore"):
            moves = np.nan_to_num((probes[1:] - point) / scale)
            slopes = (scores[1:] - scores[0]) / moves.sum(axis=1)
            gradient = np.where(np.isfinite(slopes), slopes, 0) @ (moves != 0)
            # A variable that is pressed against its bound cannot help.
            gradient[np.where(gradient > 0, point >= self._box.high, point <= self._box.low)] = 0
            steps = np.outer(
                NEWTON_MULTIPLES, -scores[0] * scale * gradient / (gradient @ gradient)
            )
        return point + np.where(np.isfinite(steps), steps, 0)

    def _random_steps(self, point: np.ndarray) -> np.ndarray:
        directions = self._generator.normal(size=(len(RANDOM_LENGTHS), len(point)))
        return point + RANDOM_LENGTHS[:, None] * directions * self._box.scale_at(point)

    def _near_boundaries(self) -> list[np.ndarray]:
        """Shrink segments that cross a boundary. Their ends show a threshold that is misplaced."""
        pairs = zip(self._sides[::2], self._sides[1::2], strict=True)
        crossing = [(a, b) for a, b in pairs if a.is_reached and b.is_reached]
        crossing = crossing[: self._sides_per_pass]
        segments = [(positive.point, negative.point) for positive, negative in crossing]
        for _ in range(min(SECTION_ROUNDS, self._passes_left) if crossing else 0):
            lines = [self._box.nearest(a + np.outer(SECTIONS, b - a)) for a, b in segments]
            margins = self._margins(np.vstack(lines))
            for i, ((positive, _), line) in enumerate(zip(crossing, lines, strict=True)):
                along = (positive.condition, slice(i * len(line), (i + 1) * len(line)))
                values, errors = margins.values[along], margins.errors[along]
                # The ends stay clear of rounding errors, within which nothing can be compared.
                end = int(np.argmax(values < -errors))
                starts = np.flatnonzero(values[:end] > errors[:end])
                if len(starts):
                    segments[i] = (line[starts[-1]], line[end])
        return [end for segment in segments for end in segment]


def _constraint_switches(group: Sequence[Constraint]) -> list[Switch]:
    """A boundary shows in the group's verdict only where the others hold.

    To get there, the search takes them in turn, each where those before it hold.
    """
    positions = [constraint.position for constraint in group]
    has_equality = any(constraint.relation.is_equality for constraint in group)
    if len(group) == 1 or len(group) > LARGEST_GROUP or has_equality:
        return [Switch(position, position) for position in positions]
    switches = []
    for i, position in enumerate(positions):
        before, after = tuple(positions[:i]), tuple(positions[i + 1 :])
        switches.append(Switch(position, position, requires=before))
        if after:
            switches.append(Switch(position, position, requires=before + after))
    return switches
