"""Compare a text with its source, and refuse a difference that rounding does not explain.

Two sorts of difference are allowed if they vanish at the points around, as they then have no
volume. One side may be undefined, as the text is for atan(1/x) at 0. And the values may differ
exactly on a jump, as they do for atan2(-0.0, -1).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from polyimage.problem.agreement.balls import Ball
from polyimage.problem.agreement.points import choose_points
from polyimage.problem.agreement.program import Constraint, Program, parameter_values
from polyimage.problem.agreement.sampling import box_of
from polyimage.problem.agreement.source import Evaluation, Source, SourceError
from polyimage.problem.model import Problem
from polyimage.problem.syntax.faults import InputError, quote
from polyimage.problem.syntax.script import Script

SEED = 0
NEIGHBOUR_DISTANCES = np.repeat([1e-5, 1e-8, 1e-11], 4)  # as shares of the box
NOISE_DISTANCES = np.repeat([1e-15, 1e-14, 1e-13], 4)  # relative to the point
NOISE_MULTIPLE = 8
USEFUL_PRECISION = 1e-3  # a wider ball, as a share of the output's size, checks nothing
MOST_NAMED_VARIABLES = 20


@dataclass(frozen=True)
class Difference:
    point: np.ndarray
    description: str
    may_be_isolated: bool
    cause: BaseException | None = None


class Truths(NamedTuple):
    """Where the text surely holds, and surely fails. It fails where it is undefined."""

    holds: np.ndarray
    fails: np.ndarray
    is_undefined: np.ndarray


def require_agreement(problem: Problem, source: Source) -> list[str]:
    """Raise an InputError at a difference. Returns the outputs that no point could check."""
    return _Comparison(problem, source).run()


class _Comparison:
    def __init__(self, problem: Problem, source: Source) -> None:
        self.problem, self.source = problem, source
        self.program = Program(Script(problem._to_data()))
        self.parameters = parameter_values(problem.parameters)
        self.compared = {index for group in source.constraints_of_conditions for index in group}
        self.box = box_of(self.program, problem.integers, ignored=self.compared)
        self.generator = np.random.default_rng(SEED)

    def run(self) -> list[str]:
        if (self.box.low > self.box.high).any():
            return []  # S is empty
        points = choose_points(self.problem, self.program, self.box, self.compared, self.generator)
        values = self.program.evaluate(points)
        suspects = []
        for difference in self._differences(points, values):
            if not difference.may_be_isolated:
                raise self._refusal(difference) from difference.cause
            suspects.append(difference.point)
        if suspects:
            nearby = np.vstack([self._neighbours(point) for point in suspects])
            for difference in self._differences(nearby, self.program.evaluate(nearby)):
                raise self._refusal(difference) from difference.cause
        outputs = zip(self.problem.outputs, self.program.outputs, strict=True)
        return [name for name, position in outputs if _is_swamped(values[position])]

    def _differences(self, points: np.ndarray, values: Sequence[Ball]) -> Iterator[Difference]:
        outputs = [values[position] for position in self.program.outputs]
        centres = np.transpose([output.centre for output in outputs])
        radii = np.transpose([output.radius for output in outputs])
        is_on_a_jump = self.program.is_on_a_jump(values)
        by_index: dict[int, list[Constraint]] = {}
        for constraint in self.program.constraints:
            by_index.setdefault(constraint.source_index, []).append(constraint)
        conditions = [
            _truths([each for index in group for each in by_index[index]], values)
            for group in self.source.constraints_of_conditions
        ]
        # Equalities are left out, because no point satisfies them except by luck.
        inequalities = [each for each in self.program.constraints if not each.relation.is_equality]
        is_excluded = _truths(inequalities, values).fails
        if self.problem.steps:
            is_excluded[:] = False  # the constraints bind only the first state

        for i, point in enumerate(points):
            text = Ball(centres[i], radii[i])
            yield from self._compare_outputs(point, text, is_on_a_jump[i], is_excluded[i])
            if self.source.conditions is not None:
                truths = [Truths(*(flags[i] for flags in each)) for each in conditions]
                yield from self._compare_conditions(point, truths, is_on_a_jump[i])

    def _compare_outputs(
        self, point: np.ndarray, text: Ball, is_on_a_jump: bool, is_excluded: bool
    ) -> Iterator[Difference]:
        must_be_defined = text.is_known().all() and not is_excluded
        try:
            found = self._call(self.source.outputs, point, len(self.problem.outputs))
        except SourceError as error:
            if must_be_defined:
                description = f"the text gives {text.centre.tolist()}, but f fails: {error}"
                yield Difference(point, description, True, error.__cause__)
            return

        def difference(output: int, may_be_isolated: bool, remark: str = "") -> Difference:
            name, value = quote(self.problem.outputs[output]), text.centre[output]
            in_text = "is undefined" if np.isnan(value) else f"gives {value}"
            description = f"f gives {found[output]} for {name}, but the text {in_text}{remark}"
            return Difference(point, description, may_be_isolated)

        if not np.isfinite(found).all():
            if must_be_defined:
                yield difference(int(np.isfinite(found).argmin()), True)
            return
        if text.is_undefined().any():
            yield difference(int(text.is_undefined().argmax()), True)
            return
        excess = abs(found - text.centre) - text.radius
        if (excess <= 0).all():
            return
        if not np.array_equal(found, self._outputs_or_nan(point)):
            remark = ", and f gives other values when it is called again"
            yield difference(int(excess.argmax()), False, remark)
            return
        is_unexplained = excess > NOISE_MULTIPLE * self._noise(point, found)
        if is_unexplained.any():
            yield difference(int(is_unexplained.argmax()), is_on_a_jump)

    def _noise(self, point: np.ndarray, found: np.ndarray) -> np.ndarray:
        """How much the source's outputs move when the point moves by a few roundings.

        The source may round more than the text does, as when it solves a system by elimination.
        """
        shifts = self.generator.normal(size=(len(NOISE_DISTANCES), len(point)))
        shifts *= NOISE_DISTANCES[:, None] * np.where(point == 0, self.box.scale_at(point), point)
        nearby = point + np.where(self.box.is_integer, 0, shifts)
        changes = np.array([abs(self._outputs_or_nan(near) - found) for near in nearby])
        # A large change is a jump of the source's own, which explains nothing.
        is_small = changes <= USEFUL_PRECISION * max(abs(found).max(), 1e-9)
        return np.where(is_small, changes, 0).max(axis=0)

    def _compare_conditions(
        self, point: np.ndarray, truths: list[Truths], is_on_a_jump: bool
    ) -> Iterator[Difference]:
        assert self.source.conditions is not None
        try:
            found = self._call(self.source.conditions, point, len(truths))
        except SourceError as error:
            if not any(text.fails for text in truths):
                description = f"the text's constraints may hold, but 'constraints' fails: {error}"
                yield Difference(point, description, True, error.__cause__)
            return
        for number, (holds, text) in enumerate(zip(map(bool, found), truths, strict=True)):
            if text.fails if holds else text.holds:
                in_text = "undefined" if text.is_undefined else not holds
                description = f"constraints[{number}] is {holds}, but in the text it is {in_text}"
                yield Difference(point, description, bool(text.is_undefined or is_on_a_jump))

    def _call(self, evaluation: Evaluation, point: np.ndarray, count: int) -> np.ndarray:
        found = np.array(evaluation(np.concatenate([point, self.parameters])), dtype=float)
        if len(found) != count:
            raise SourceError(f"it returns {len(found)} values, and not {count}")
        return found

    def _outputs_or_nan(self, point: np.ndarray) -> np.ndarray:
        try:
            return self._call(self.source.outputs, point, len(self.problem.outputs))
        except SourceError:
            return np.full(len(self.problem.outputs), np.nan)

    def _neighbours(self, point: np.ndarray) -> np.ndarray:
        """Points around this one, off the faces of the box, with the same integers."""
        box = self.box.including(point[None])
        shape = (len(NEIGHBOUR_DISTANCES), len(point))
        lengths = np.maximum(
            NEIGHBOUR_DISTANCES[:, None] * box.scale_at(point), 64 * np.spacing(abs(point))
        )
        signs = self.generator.choice([-1, 1], shape)
        shifts = np.where(box.is_integer, 0, signs * lengths * self.generator.uniform(1, 2, shape))
        is_outside = (point + shifts < box.low) | (point + shifts > box.high)
        return np.clip(point + np.where(is_outside, -shifts, shifts), box.low, box.high)

    def _refusal(self, difference: Difference) -> InputError:
        values = zip(self.problem.variables, difference.point.tolist(), strict=True)
        named = [f"{name} = {value}" for name, value in values]
        if len(named) > MOST_NAMED_VARIABLES:
            named[MOST_NAMED_VARIABLES:] = ["..."]
        return InputError(
            "the problem's text is not the function that it was made from. "
            f"At {', '.join(named)}, {difference.description}"
        )


def _truths(constraints: Sequence[Constraint], values: Sequence[Ball]) -> Truths:
    """Of all these constraints together."""
    count = len(values[0].centre)
    holds, fails, is_undefined = np.ones(count, bool), np.zeros(count, bool), np.zeros(count, bool)
    for _, relation, position in constraints:
        # A value of exactly 0 decides nothing: the source may have rounded where the text did not.
        value = values[position]
        if relation.is_equality:
            holds[:] = False
            fails |= value.is_positive()
        holds &= value.is_positive()
        fails |= value.is_negative()
        is_undefined |= value.is_undefined()
    return Truths(holds, fails | is_undefined, is_undefined)


def _is_swamped(output: Ball) -> bool:
    is_defined = ~output.is_undefined()
    size = abs(output.centre[is_defined]).max(initial=0)
    # An output that is 0 up to rounding has no size of its own.
    is_precise = output.radius[is_defined] <= max(USEFUL_PRECISION * size, 1e-9)
    return bool(is_defined.any() and not is_precise.any())
