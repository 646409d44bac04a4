"""A problem's formulas as Codac's functions and contractors."""

import math
import operator
import re
from functools import reduce

import codac
import numpy as np
import sympy

RANGES = {"<=": [-math.inf, 0], ">=": [0, math.inf], "==": [0, 0]}
FOLDS = {sympy.Add: operator.add, sympy.Mul: operator.mul, sympy.Min: codac.min}
Relations = list[tuple[sympy.Expr, str]]  # each compares its expression with 0


def read(text: object) -> sympy.Expr:
    return sympy.sympify(str(text).replace("^", "**"), {"min": sympy.Min}, rational=True)


def relations_of(lines: list[str]) -> Relations:
    chains = [re.split("(<=|>=|==)", line) for line in lines]
    return [
        (read(chain[i - 1]) - read(chain[i + 1]), chain[i])
        for chain in chains
        for i in range(1, len(chain), 2)
    ]


def enclosed(value: sympy.Expr, names: dict) -> object:
    if value.is_number:
        if sympy.Rational(near := float(value)) == value:
            return codac.Interval(near)
        return codac.Interval(math.nextafter(near, -math.inf), math.nextafter(near, math.inf))
    if value.is_Symbol:
        return names[value]
    parts = [enclosed(part, names) for part in value.args]
    if value.is_Pow:
        return codac.sqr(parts[0]) if value.exp == 2 else codac.pow(parts[0], int(value.exp))
    if value.func in FOLDS:
        return reduce(FOLDS[value.func], parts)
    return getattr(codac, value.func.__name__)(*parts)


def function_of(variables: list, values: list) -> codac.AnalyticFunction:
    x = codac.VectorVar(len(variables))
    names = {variable: x[i] for i, variable in enumerate(variables)}
    return codac.AnalyticFunction([x], [enclosed(value, names) for value in values])


def as_inverse(variables: list, relations: Relations) -> tuple:
    """The function and the range that Codac's inverse operators take."""
    ranges = codac.IntervalVector([RANGES[sign] for _, sign in relations])
    return function_of(variables, [value for value, _ in relations]), ranges


def contractor_of(variables: list, relations: Relations, is_centred: bool = False) -> object:
    if not relations:
        return codac.CtcIdentity(len(variables))
    return codac.CtcInverse(*as_inverse(variables, relations), is_centred)


def ends_of(boxes: list) -> np.ndarray:
    """(k, 2, 2) for plane boxes: by axis, then by end."""
    ends = [end for box in boxes for side in (box[0], box[1]) for end in (side.lb(), side.ub())]
    return np.reshape(ends, (-1, 2, 2))


class System:
    def __init__(self, variables: list, relations: Relations, outputs: list) -> None:
        self.variables, self.relations, self.outputs = variables, relations, outputs
        self.box, everything = (
            codac.IntervalVector(len(variables)),
            contractor_of(variables, relations),
        )
        for _ in range(10):
            everything.contract(self.box)
        self.limits = [
            g
            for g, _ in relations
            if len(g.free_symbols) == 1 and g.is_polynomial() and sympy.degree(g) == 1
        ]
        self.walls = [(g, sign) for g, sign in relations if g not in self.limits]
        self.contractor = contractor_of(variables, self.walls, True)
        self.map = function_of(variables, outputs)
        step = self.box.max_diam() * 1.5 / 200 ** (1 / len(variables))
        coarse = codac.pave(self.box, self.contractor, step).boxes(codac.PavingOut.outer)
        ends = ends_of([self.map.eval(box) for box in coarse if not box.is_empty()])
        low, high = ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)
        self.corner, self.sides = low - (high - low) / 50, (high - low) * 1.04  # hold the image
