"""An inequality that someone else proposes, loosened until it holds on all of an enclosure."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.rounded.exclusion import MOST_DEGREE, MOST_MONOMIALS, powers_up_to
from polyimage.points.volume import even_points
from polyimage.problem.agreement.program import Program
from polyimage.problem.fields import read_constraints
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.faults import InputError, under
from polyimage.problem.syntax.parser import parse_constraint
from polyimage.problem.syntax.script import Script
from polyimage.problem.syntax.tokens import is_name
from polyimage.shapes.image import Image
from polyimage.shapes.polynomial import from_chebyshev, in_outputs
from polyimage.shapes.supremum import supremum
from polyimage.support.arrays import chebyshev_table
from polyimage.support.decimals import from_float, round_toward

PRECISION = 1e-4  # of the constant that is added, as a share of the polynomial's spread there
STAND_IN_DEGREE, STAND_IN_TERMS, STAND_IN_SAMPLES = 16, 300, 20_000


class Proposal(NamedTuple):
    """The set where `value` >= 0."""

    names: list[str]
    text: str
    value: tree.Expression


class Loosened(NamedTuple):
    poly: Poly  # in the outputs, and positive on the enclosure
    margin: float  # the constant that was added
    notes: list[str]


def read_proposal(inequality: object, outputs: Sequence[str]) -> Proposal:
    """An output whose name is no identifier goes by its place, as y1, y2, ..."""
    names = [name if is_name(name) else f"y{j}" for j, name in enumerate(outputs, start=1)]
    with under("the method's inequality"):
        is_sympy = type(inequality).__module__.startswith("sympy")
        if not (isinstance(inequality, str) or is_sympy):
            raise InputError(f"expected text or a SymPy relation, not {type(inequality).__name__}")
        try:
            texts = [entry.text for entry in read_constraints([inequality])]
        except InputError as error:
            raise InputError(error.cause) from None
        relations = [each for text in texts for each in parse_constraint(text, names)]
        if len(relations) != 1 or relations[0].is_equality:
            raise InputError("expected one comparison, with <= or >=")
    return Proposal(names, texts[0], relations[0].expression)


def loosened(proposal: Proposal, image: Image) -> Loosened:
    """It is never tightened, since the method is to be judged by the set that it gave."""
    notes, degree = [], _degree(proposal.value)
    if degree <= MOST_DEGREE and math.comb(image.size + int(degree), image.size) <= MOST_MONOMIALS:
        poly = _expanded(proposal.value, proposal.names)
    else:
        poly = _stand_in(proposal, image)
        notes.append(
            "The method's inequality is no polynomial of modest degree, so one of degree "
            f"{poly.degree} was fitted to it."
        )
    negated, points = image.in_units([-poly]), image.enclosure_points()
    values = negated.on(points, 0 * points).value
    precision = PRECISION * float(np.ptp(values) or abs(values).max() or 1)
    lack = supremum(image.enclosure, negated, precision, image.bracket.expansions) + precision / 10
    if not math.isfinite(lack):
        raise InputError("the method's inequality has values beyond the range of doubles")
    if lack <= 0:
        return Loosened(poly, 0.0, notes)
    margin = round_toward(1, from_float(lack), from_float(precision), 1)
    notes.append("The method's inequality was loosened by a constant, the margin, to prove it.")
    return Loosened(poly + margin, float(margin), notes)


def _degree(node: tree.Expression) -> float:
    """It is infinite for what is no polynomial."""
    match node:
        case tree.Number():
            return 0
        case tree.Name():
            return 1
        case tree.Sum(terms):
            return max(map(_degree, terms))
        case tree.Product(factors):
            return sum(map(_degree, factors))
        case tree.Power(base, exponent) if exponent > 0 and exponent.denominator == 1:
            return _degree(base) * int(exponent)
    return math.inf


def _expanded(node: tree.Expression, names: list[str]) -> Poly:
    parts = [_expanded(operand, names) for operand in tree.operands(node)]
    match node:
        case tree.Number(value):
            return Poly.of(fmpq(value.numerator, value.denominator))
        case tree.Name(name):
            return Poly.variable(names.index(name))
        case tree.Power(_, exponent):
            return parts[0] ** int(exponent)
    return Poly.sum(parts) if isinstance(node, tree.Sum) else reduce(Poly.__mul__, parts)


def _stand_in(proposal: Proposal, image: Image) -> Poly:
    """By least squares on B. Where the inequality is not defined, it counts as far from true."""
    size, units = image.size, image.units
    samples = np.cos(np.pi * even_points(STAND_IN_SAMPLES, size))
    data = {"variables": proposal.names, "constraints": [proposal.text], "map": []}
    program = Program(Script(data))
    balls = program.evaluate(units.offset + samples @ units.matrix.T)
    ball = balls[program.constraints[0].position]
    if not (is_known := ball.is_known() & np.isfinite(ball.centre)).any():
        raise InputError("the method's inequality is defined nowhere near the image")
    values = np.where(is_known, ball.centre, -abs(ball.centre[is_known]).max())
    degrees = range(1, STAND_IN_DEGREE + 1)
    degree = max((d for d in degrees if math.comb(size + d, d) <= STAND_IN_TERMS), default=1)
    powers = np.array(powers_up_to(degree, size))
    coefficients = np.linalg.lstsq(chebyshev_table(samples, powers), values)[0].astype(float)
    return in_outputs(image, from_chebyshev(coefficients, powers))
