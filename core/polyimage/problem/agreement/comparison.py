"""Compare a text with its source, and refuse a difference that rounding does not explain.

Two sorts of difference are allowed if they vanish at the points around, as they then have no
volume. One side may be undefined, as the text is for atan(1/x) at 0. And the values may differ
exactly on a jump, as they do for atan2(-0.0, -1).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polyimage.problem.agreement.balls import Ball
from polyimage.problem.agreement.points import choose_points
from polyimage.problem.agreement.program import Constraint, Program, parameter_values
from polyimage.problem.agreement.sampling import box_of
from polyimage.problem.agreement.source import Evaluation, Source, SourceError, SourceOverflowError
from polyimage.problem.agreement.text import ProblemText
from polyimage.problem.agreement.truths import Truths, truths_of
from polyimage.problem.agreement.unfolded import Unfolded
from polyimage.problem.syntax.faults import InputError, quote
from polyimage.problem.syntax.script import Script

SEED = 0
SUSPECTS_AT_ONCE = 16
NOISE_MULTIPLE = 8
USEFUL_PRECISION = 1e-3  # a wider ball, as a share of the output's size, checks nothing
NEGLIGIBLE = 1e-10  # an error this small counts as precise, whatever the size
MOST_NAMED_VARIABLES = 20


@dataclass(frozen=True)
class Difference:
    point: np.ndarray
    description: str
    may_be_isolated: bool
    cause: BaseException | None = None


def require_agreement(problem: ProblemText, source: Source) -> list[str]:
    """Raise an InputError at a difference. Returns the outputs that no point could check."""
    return _Comparison(problem, source).run()


class _Comparison:
    def __init__(self, problem: ProblemText, source: Source) -> None:
        self.problem, self.source = problem, source
        self.program = Program(Script(problem._to_data()))
        self.parameters = parameter_values(problem.parameters)
        compared = {index for group in source.constraints_of_conditions for index in group}
        self.box = box_of(problem, ignored=compared)
        self.generator = np.random.default_rng(SEED)
        self.points_with_values: set[bytes] = set()  # where both sides were defined
        by_index: dict[int, list[Constraint]] = {}
        for constraint in self.program.constraints:
            by_index.setdefault(constraint.source_index, []).append(constraint)
        self.conditions = [
            [constraint for index in group for constraint in by_index[index]]
            for group in source.constraints_of_conditions
        ]

    def run(self) -> list[str]:
        if (self.box.low > self.box.high).any():
            return []  # S is empty
        points = choose_points(
            self.problem, self.program, self.box, self.conditions, self.generator
        )
        values = self.program.evaluate(points)
        if any(self._differences(points, values)):
            values = self._with_all_rounding(points)
            self._refuse_unless_isolated(self._differences(points, values))
        was_compared = np.array([point.tobytes() in self.points_with_values for point in points])
        outputs = zip(self.problem.outputs, self.program.outputs, strict=True)
        return [name for name, at in outputs if _is_unchecked(values[at], was_compared)]

    def _refuse_unless_isolated(self, differences: Iterator[Difference]) -> None:
        suspects = []
        for difference in differences:
            if not difference.may_be_isolated:
                raise self._refusal(difference) from difference.cause
            suspects.append(difference.point)
        # In batches, because the first is nearly always enough if there is a real difference.
        for start in range(0, len(suspects), SUSPECTS_AT_ONCE):
            batch = suspects[start : start + SUSPECTS_AT_ONCE]
            nearby = np.vstack([self.box.around(point, self.generator) for point in batch])
            for difference in self._differences(nearby, self._with_all_rounding(nearby)):
                raise self._refusal(difference) from difference.cause

    @cached_property
    def _unfolded(self) -> Unfolded:
        return Unfolded(self.problem)

    def _with_all_rounding(self, points: np.ndarray) -> list[Ball]:
        return self._unfolded.widened(self.program, self.program.evaluate(points), points)

    def _differences(self, points: np.ndarray, values: Sequence[Ball]) -> Iterator[Difference]:
        outputs = _by_point([values[position] for position in self.program.outputs])
        is_on_a_jump = self.program.is_on_a_jump(values)
        conditions = [truths_of(constraints, values) for constraints in self.conditions]
        equalities = {
            number: values[constraints[0].position]
            for number, constraints in enumerate(self.conditions)
            if len(constraints) == 1 and constraints[0].relation.is_equality
        }
        residuals = _by_point(list(equalities.values()))
        # Equalities are left out, because no point satisfies them except by luck.
        inequalities = [each for each in self.program.constraints if not each.relation.is_equality]
        is_excluded = truths_of(inequalities, values).fails
        if self.problem.steps:
            is_excluded[:] = False  # the constraints bind only the first state

        for i, point in enumerate(points):
            yield from self._compare_outputs(point, outputs[i], is_on_a_jump[i], is_excluded[i])
            if self.source.conditions is not None:
                truths = [Truths(*(flags[i] for flags in each)) for each in conditions]
                yield from self._compare_conditions(point, truths, is_on_a_jump[i])
            if equalities:
                numbers = list(equalities)
                yield from self._compare_equalities(point, numbers, residuals[i], is_on_a_jump[i])

    def _compare_outputs(
        self, point: np.ndarray, text: Ball, is_on_a_jump: bool, is_excluded: bool
    ) -> Iterator[Difference]:
        must_be_defined = text.is_known().all() and not is_excluded
        try:
            found = self._call(self.source.outputs, point, len(self.problem.outputs))
        except SourceOverflowError:
            return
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
        self.points_with_values.add(point.tobytes())
        excess = abs(found - text.centre) - text.radius
        if (excess <= 0).all():
            return
        if not np.array_equal(found, self._call_or_nan(self.source.outputs, point, len(found))):
            remark = ", and f gives other values when it is called again"
            yield difference(int(excess.argmax()), False, remark)
            return
        is_unexplained = excess > NOISE_MULTIPLE * self._noise(self.source.outputs, point, found)
        if is_unexplained.any():
            yield difference(int(is_unexplained.argmax()), is_on_a_jump)

    def _compare_conditions(
        self, point: np.ndarray, truths: list[Truths], is_on_a_jump: bool
    ) -> Iterator[Difference]:
        assert self.source.conditions is not None
        try:
            found = self._call(self.source.conditions, point, len(truths))
        except SourceOverflowError:
            return
        except SourceError as error:
            if not any(text.fails for text in truths):
                description = f"the text's constraints may hold, but 'constraints' fails: {error}"
                yield Difference(point, description, True, error.__cause__)
            return
        for number, (holds, text) in enumerate(zip(map(bool, found), truths, strict=True)):
            is_contradicted = text.fails if holds else text.holds
            if is_contradicted:
                in_text = "undefined" if text.is_undefined else not holds
                description = f"constraints[{number}] is {holds}, but in the text it is {in_text}"
                yield Difference(
                    point, description, bool(text.is_undefined or text.is_tie or is_on_a_jump)
                )

    def _compare_equalities(
        self, point: np.ndarray, numbers: list[int], text: Ball, is_on_a_jump: bool
    ) -> Iterator[Difference]:
        if self.source.residuals is None:
            return
        found = self._call_or_nan(self.source.residuals, point, len(self.conditions))
        # Either side may have been moved to the other, so the sign means nothing.
        excess = abs(abs(found[numbers]) - abs(text.centre)) - text.radius
        if not (excess > 0).any():
            return
        noise = self._noise(self.source.residuals, point, found)[numbers]
        for i in np.flatnonzero(excess > NOISE_MULTIPLE * noise):
            description = (
                f"the sides of constraints[{numbers[i]}] differ by {abs(found[numbers[i]])}, "
                f"but in the text by {abs(text.centre[i])}"
            )
            yield Difference(point, description, is_on_a_jump)

    def _noise(self, evaluation: Evaluation, point: np.ndarray, found: np.ndarray) -> np.ndarray:
        """How much the source's values move when the point moves by a few roundings.

        The source may round more than the text does, as when it solves a system by elimination.
        """
        nearby = self.box.within_rounding(point, self.generator)
        changes = abs([self._call_or_nan(evaluation, near, len(found)) for near in nearby] - found)
        # A large change is a jump of the source's own, which explains nothing.
        is_small = changes <= max(USEFUL_PRECISION * np.fmax.reduce(abs(found)), NEGLIGIBLE)
        return np.where(is_small, changes, 0).max(axis=0)

    def _call(self, evaluation: Evaluation, point: np.ndarray, count: int) -> np.ndarray:
        found = np.array(evaluation(np.concatenate([point, self.parameters])), dtype=float)
        if len(found) != count:
            raise SourceError(f"it returns {len(found)} values, and not {count}")
        return found

    def _call_or_nan(self, evaluation: Evaluation, point: np.ndarray, count: int) -> np.ndarray:
        try:
            return self._call(evaluation, point, count)
        except SourceError:
            return np.full(count, np.nan)

    def _refusal(self, difference: Difference) -> InputError:
        values = zip(self.problem.variables, difference.point.tolist(), strict=True)
        named = [f"{name} = {value}" for name, value in values]
        if len(named) > MOST_NAMED_VARIABLES:
            named[MOST_NAMED_VARIABLES:] = ["..."]
        return InputError(
            "the problem's text is not the function that it was made from. "
            f"At {', '.join(named)}, {difference.description}"
        )


def _by_point(values: Sequence[Ball]) -> list[Ball]:
    """From a ball for each value, to a ball for each point."""
    centres = np.transpose([value.centre for value in values])
    radii = np.transpose([value.radius for value in values])
    return list(map(Ball, centres, radii))


def _is_unchecked(output: Ball, was_compared: np.ndarray) -> bool:
    size = abs(output.centre[was_compared]).max(initial=0)
    is_precise = output.radius[was_compared] <= max(USEFUL_PRECISION * size, NEGLIGIBLE)
    return not is_precise.any() and not output.is_undefined().all()
