"""A model as flat arrays. The inputs come first, and each node after its operands."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from polyimage.checker.rounded.arrays import Array, Indices, Mask
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.instructions import Instruction

INPUT, SUM, TIMES, CHOICE = range(4)
# The functions of one operand. A ROOT is a power that needs a base >= 0.
RELU, EXP, LOG, SIN, ATAN, ROOT, EVEN_POWER, ODD_POWER = range(4, 12)
LOW, HIGH = 0, 1
MOST_NODES = 4000  # the allowance for rounding in `forms.py` holds for sums of so many terms
QUARTER_TURN = 1.5707963267948966, 1.5707963267948968  # doubles on either side of π/2


class Tape(NamedTuple):
    """Its last node is the goal: a sum of the rows w, whose slopes and constant are set later."""

    operation: Indices
    starts: Indices  # node k has the entries from starts[k] up to starts[k + 1] of the next two
    operands: Indices
    slopes: Array  # of a sum; each may have been rounded once
    constants: Array  # (nodes, 2): of a sum, as LOW and HIGH
    exponents: Array  # of a power; each may have been rounded once
    symbols: Indices  # how many the nodes up to this one have; each but a sum has one
    ranges: Array  # (nodes, 2): what holds at every point of S
    is_whole: Mask  # by input
    columns: Indices  # the nodes that a box may bound: the inputs, and then `_sums_of_inputs`
    has_choices: bool  # if not, every node is defined at every point of S


class _Writer:
    def __init__(self) -> None:
        self.operation: list[int] = []
        self.starts = [0]
        self.operands: list[int] = []
        self.slopes: list[float] = []
        self.constants: list[tuple[float, float]] = []
        self.exponents: list[float] = []

    def node(
        self,
        operation: int,
        operands: Sequence[int] = (),
        slopes: Sequence[float] = (),
        constant: tuple[float, float] = (0.0, 0.0),
        exponent: float = 0.0,
    ) -> int:
        self.operation.append(operation)
        self.operands += operands
        self.slopes += slopes or [0.0] * len(operands)
        self.starts.append(len(self.operands))
        self.constants.append(constant)
        self.exponents.append(exponent)
        return len(self.operation) - 1

    def instruction(self, step: Instruction, operands: list[int]) -> int:
        match step.operation:
            case "sum":
                below, high = step.detail.constant[:, 0]
                return self.node(SUM, operands, step.detail.slopes, (-below, high))
            case "times":
                return self.node(TIMES, operands)
            case "choice":
                return self.node(CHOICE, operands)
            case "max":  # max(a, b) = a + max(b - a, 0)
                excess = self.node(RELU, [self.node(SUM, operands, [-1, 1])])
                return self.node(SUM, [operands[0], excess], [1, 1])
            case "power":
                return self._power(operands[0], step.detail)
            case "call":
                return self._call(step.detail, operands[0])
            case _:  # a carry
                return operands[0]

    def _power(self, base: int, exponent: Fraction) -> int:
        kind = ODD_POWER if exponent.numerator % 2 else EVEN_POWER
        kind = kind if exponent.denominator % 2 else ROOT
        return self.node(kind, [base], exponent=float(exponent))

    def _call(self, function: str, x: int) -> int:
        if function == "cos":
            return self.node(SIN, [self.node(SUM, [x], [1], QUARTER_TURN)])
        if function == "sinh":
            rising, falling = self.node(EXP, [x]), self.node(EXP, [self.node(SUM, [x], [-1])])
            return self.node(SUM, [rising, falling], [0.5, -0.5])
        if function == "tanh":  # 1 - 2/(1 + exp(2x))
            divisor = self.node(SUM, [self.node(EXP, [self.node(SUM, [x], [2])])], [1], (1, 1))
            return self.node(SUM, [self._power(divisor, Fraction(-1))], [-2], (1, 1))
        return self.node({"exp": EXP, "log": LOG, "sin": SIN, "atan": ATAN}[function], [x])


def _sums_of_inputs(writer: _Writer) -> list[int]:
    """The sums of several inputs that a nonlinear node reads. They are defined everywhere.

    One cut along such a sum does for that node what only many cuts along its inputs would.
    """
    inputs_of: dict[int, set[int]] = {}  # for the nodes that are linear in the inputs
    read: set[int] = set()
    for k, operation in enumerate(writer.operation):
        operands = writer.operands[writer.starts[k] : writer.starts[k + 1]]
        if operation == INPUT:
            inputs_of[k] = {k}
        elif operation == SUM and all(v in inputs_of for v in operands):
            inputs_of[k] = {i for v in operands for i in inputs_of[v]}
        elif operation not in (SUM, CHOICE):
            read.update(operands)
    return sorted(v for v in read if len(inputs_of.get(v, ())) > 1)


def tape_of(model: Model) -> Tape:
    writer = _Writer()
    place = {v: writer.node(INPUT) for v in model.inputs}
    for step in model.steps:
        place[step.node] = writer.instruction(step, [place[v] for v in step.operands])
    rows = [place[v] for v in model.rows]
    writer.node(SUM, rows[: model.size])

    operation, starts, operands = map(np.array, (writer.operation, writer.starts, writer.operands))
    has_choices = CHOICE in writer.operation
    ranges = np.tile([-math.inf, math.inf], (len(operation), 1))
    ranges[rows[model.inequalities] + rows[model.equalities], LOW] = 0
    ranges[rows[model.equalities], HIGH] = 0
    if not has_choices:
        ranges[operands[starts[:-1][np.isin(operation, (ROOT, LOG))]], LOW] = 0
    for step in model.steps:
        if step.node in model.known_ranges:
            own, (below, high) = ranges[place[step.operands[0]]], model.known_ranges[step.node]
            own[:] = max(own[LOW], -below[0]), min(own[HIGH], high[0])
    return Tape(
        operation,
        starts,
        operands,
        np.array(writer.slopes, dtype=float),
        np.array(writer.constants, dtype=float),
        np.array(writer.exponents),
        np.cumsum(operation != SUM),
        ranges,
        model.whole.copy(),
        np.array([*range(len(model.inputs)), *_sums_of_inputs(writer)]),
        has_choices,
    )
