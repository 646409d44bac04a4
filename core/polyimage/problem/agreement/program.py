"""One step of a problem's parsed text, as a list of operations that is run at many points."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from polyimage.problem.agreement import balls
from polyimage.problem.agreement.balls import Ball
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.script import Script


class Operation(NamedTuple):
    node: tree.Expression
    operands: tuple[int, ...]  # positions in the list of operations


class Constraint(NamedTuple):
    source_index: int  # in `Problem.constraints`, where a chain is one entry
    relation: tree.Relation
    position: int


class Switch(NamedTuple):
    """The operation at `owner` changes its formula or its domain where a value changes sign."""

    owner: int
    value: int
    minus: tuple[int, ...] = ()  # the value is measured from the best of these, in min or max
    requires: tuple[int, ...] = ()  # it matters only where these values are at least 0


class Program:
    """The first operations are the variables."""

    def __init__(self, script: Script) -> None:
        self.variables: list[str] = list(script.variables)
        self.operations = [Operation(tree.Name(name), ()) for name in self.variables]
        self.switches: list[Switch] = []
        self._named = {name: position for position, name in enumerate(self.variables)}
        self._numbers: dict[tree.Number, int] = {}
        for _, name, expression, _ in script.definitions:
            self._named[name] = self._add(expression)
        self.outputs = [self._add(expression) for _, expression in script.outputs]
        self.constraints = [
            Constraint(index, relation, self._add(relation.expression))
            for index, relation, _ in script.constraints
        ]
        self.results = self.outputs + [constraint.position for constraint in self.constraints]

    def evaluate(self, points: np.ndarray) -> list[Ball]:
        """A ball for each operation. `points` has a row for each point."""
        values = [balls.exact(column) for column in points.T]
        with np.errstate(all="ignore"):
            for node, operands in self.operations[len(values) :]:
                values.append(_apply(node, [values[i] for i in operands], len(points)))
        return values

    def is_used(self, values: Sequence[Ball]) -> np.ndarray:
        """For each operation and point: whether it is outside every side of an `if` not taken."""
        used = np.zeros((len(values), len(values[0].centre)), dtype=bool)
        used[self.results] = True
        for position in reversed(range(len(self.variables), len(values))):
            node, operands = self.operations[position]
            if isinstance(node, tree.Choice):
                condition, then, otherwise = operands
                used[condition] |= used[position]
                used[then] |= used[position] & values[condition].is_nonnegative()
                used[otherwise] |= used[position] & values[condition].is_negative()
            else:
                for operand in operands:
                    used[operand] |= used[position]
        return used

    def is_never_negative(self) -> list[bool]:
        """For each operation: whether its form shows that, as with a sum of squares."""
        found = [False] * len(self.variables)
        for node, operands in self.operations[len(found) :]:
            match node:
                case tree.Number(value):
                    found.append(value >= 0)
                case tree.Abs() | tree.Call(function="exp"):
                    found.append(True)
                case tree.Power(exponent=exponent):
                    is_odd = exponent.numerator % 2 and exponent.denominator % 2
                    found.append(not is_odd or found[operands[0]])
                case tree.Max():
                    found.append(any(found[operand] for operand in operands))
                case tree.Sum() | tree.Product() | tree.Quotient() | tree.Min():
                    found.append(all(found[operand] for operand in operands))
                case _:
                    found.append(False)
        return found

    def is_on_a_jump(self, values: Sequence[Ball]) -> np.ndarray:
        """For each point: whether the condition of some `if` is exactly 0."""
        found = np.zeros(len(values[0].centre), dtype=bool)
        for node, operands in self.operations:
            if isinstance(node, tree.Choice):
                found |= values[operands[0]].is_zero()
        return found

    def _add(self, node: tree.Expression) -> int:
        if isinstance(node, tree.Name):
            return self._named[node.name]
        if isinstance(node, tree.Number) and node in self._numbers:
            return self._numbers[node]
        operands = tuple(self._add(child) for child in children(node))
        position = len(self.operations)
        self.operations.append(Operation(node, operands))
        self.switches += _switches(node, position, operands)
        if isinstance(node, tree.Number):
            self._numbers[node] = position
        return position


def children(node: tree.Expression) -> list[tree.Expression]:
    """In the order of the node's fields."""
    parts = [
        part
        for field in vars(node).values()
        for part in (field if isinstance(field, tuple) else (field,))
    ]
    return [part for part in parts if isinstance(part, tree.Expression)]


def constant_value(text: str) -> float:
    """The value of an expression with no names, or NaN if it has none."""
    return _constant_values({}, [text])[0]


def parameter_values(parameters: Mapping[str, str]) -> list[float]:
    return _constant_values(parameters, list(parameters))


def _constant_values(parameters: Mapping[str, str], texts: Sequence[str]) -> list[float]:
    data: dict[str, Any] = {
        "variables": [],
        "parameters": list(parameters.items()),
        "constraints": [],
        "map": [(text, text) for text in texts],
    }
    program = Program(Script(data))
    values = program.evaluate(np.zeros((1, 0)))
    found = [values[position] for position in program.outputs]
    return [float(ball.centre[0]) if ball.is_known()[0] else np.nan for ball in found]


def _apply(node: tree.Expression, operands: list[Ball], count: int) -> Ball:
    match node:
        case tree.Number(value):
            return balls.number(value, count)
        case tree.Sum():
            return balls.add(operands)
        case tree.Product():
            return balls.multiply(operands)
        case tree.Quotient():
            return balls.divide(*operands)
        case tree.Power(exponent=exponent):
            return balls.power(operands[0], exponent)
        case tree.Abs():
            return balls.absolute(operands[0])
        case tree.Min():
            return balls.minimum(operands)
        case tree.Max():
            return balls.maximum(operands)
        case tree.Call(function=function):
            return balls.call(function, operands[0])
        case tree.Choice():
            return balls.choice(*operands)
    raise NotImplementedError(f"the self-check cannot evaluate {type(node).__name__}")


def _switches(node: tree.Expression, position: int, operands: tuple[int, ...]) -> list[Switch]:
    match node:
        case tree.Choice() | tree.Abs() | tree.Call(function="log"):
            return [Switch(position, operands[0])]
        case tree.Power(exponent=exponent) if exponent < 0 or exponent.denominator > 1:
            return [Switch(position, operands[0])]
        case tree.Quotient():
            return [Switch(position, operands[1])]
        case tree.Min() | tree.Max():
            return [
                Switch(position, operands[i], operands[:i] + operands[i + 1 :])
                for i in range(1 if len(operands) == 2 else len(operands))
            ]
    return []
