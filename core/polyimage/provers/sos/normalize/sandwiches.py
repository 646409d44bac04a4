"""Polynomial facts about functions, once their arguments are bounded.

An angle's cosine and sine lie on an arc of the circle. Any other function, and an angle that is
also used as a number, lies between two polynomials that differ by a constant.
"""

from collections import defaultdict

import numpy as np
from flint import arb, fmpq

from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.functions import apply, ends, precisely
from polyimage.errors import ProofError
from polyimage.provers.sos.normalize.propagation import bound_by_fact, propagate
from polyimage.provers.sos.rounding.derivation import Derivation, is_frozen
from polyimage.support.decimals import from_float, round_toward

GOOD_FIT = 2e-3  # of the function's range: a higher degree would raise every program's order
DEGREES = (2, 4, 6)
SAMPLES = 129
TIGHTER = 0.5  # an argument's range must shrink to this share before it gets new facts
WIDEST_ARC = 3.1  # half its angle


def describe_functions(derivation: Derivation, label: str) -> None:
    """Each function that this bounds may bound the argument of another."""
    by_argument: dict[int, dict[str, int]] = defaultdict(dict)
    for variable, (function, argument) in derivation.knowledge.functions.items():
        by_argument[argument][function] = variable
    for argument, functions in by_argument.items():
        if label not in derivation.branches:
            return
        low, high = derivation.branches[label].box[argument]
        if low is None or high is None:
            continue
        width = derivation.described.get((label, argument))
        if width is None or high - low < from_float(TIGHTER) * width:
            derivation.described[label, argument] = high - low
            _describe(derivation, label, argument, functions, low, high)
            propagate(derivation, label)


def _describe(
    derivation: Derivation,
    label: str,
    argument: int,
    functions: dict[str, int],
    low: fmpq,
    high: fmpq,
) -> None:
    def take(poly: Poly, is_used: bool) -> None:
        if label not in derivation.branches:
            return
        try:
            fact = derivation.take(label, "curve", variable=argument, polynomial=poly.to_data())
        except ProofError:
            return  # it is only looser without
        if is_used:
            derivation.dense[label] = derivation.dense[label].replacing([], [fact])
        else:
            bound_by_fact(derivation, label, fact)

    is_constant, box = is_frozen((low, high)) or low == high, derivation.branches[label].box
    is_number = _is_used_as_a_number(derivation, label, argument)
    for function, variable in functions.items():
        t = Poly.variable(variable)
        if not (values := _values(function, low, high, 1 if is_constant else SAMPLES)):
            continue
        least, most = min(values), max(values)
        room = (most - least) / 200 + (abs(most) + fmpq(1, 10**40)) / 10**32
        take(t - round_toward(-1, least - room, room, 1), False)
        take(-t + round_toward(1, most + room, room, 1), False)
        is_angle = function in ("sin", "cos")
        if most > least and (is_number or not is_angle) and not is_frozen(box[variable]):
            fit, error = _fit([(value - least) / (most - least) for value in values])
            u = (Poly.variable(argument) * 2 - low - high) * (1 / (high - low))
            rest = (t - least) * (1 / (most - least)) - fit.substitute({0: u})
            for sign in (1, -1) if error < fmpq(1, 4) else ():
                take(rest * sign + error, True)
    if "sin" in functions and not is_constant and high - low < from_float(2 * WIDEST_ARC):
        with precisely():
            middle, half = arb((low + high) / 2), arb((high - low) / 2)
            along, across, reach = (ends(x)[0] for x in (middle.cos(), middle.sin(), half.cos()))
        room = (1 - reach) / 10**5
        c, s = (
            Poly.variable(functions[f]) * round_toward(1, x, room, 2)
            for f, x in (("cos", along), ("sin", across))
        )
        take(c + s - round_toward(-1, reach - room, room, 1), True)


def _is_used_as_a_number(derivation: Derivation, label: str, argument: int) -> bool:
    branch, description = derivation.branches[label], derivation.dense[label]
    supports = (branch.facts[i].poly.variables for i in description.facts + description.links)
    return any(
        argument in own and any(not is_frozen(branch.box[v]) for v in own - {argument})
        for own in supports
    )


def _values(function: str, low: fmpq, high: fmpq, count: int) -> list[fmpq]:
    """At Chebyshev points, from low to high. There are none if the function is unbounded there."""
    shares = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    with precisely():
        try:
            return [
                ends(apply(function, arb(low + from_float(s) * (high - low))))[0] for s in shares
            ]
        except OverflowError:
            return []


def _fit(values: list[fmpq]) -> tuple[Poly, fmpq]:
    """A polynomial in variable 0 on [-1, 1], and a little more than its largest error."""
    points = -np.cos(np.linspace(0, np.pi, len(values)))
    targets = np.array(list(map(float, values)))
    for degree in DEGREES:
        coefficients = np.polynomial.polynomial.polyfit(points, targets, degree).round(7)
        error = abs(np.polynomial.polynomial.polyval(points, coefficients) - targets).max()
        if error < GOOD_FIT:
            break
    terms = (
        Poly.variable(0) ** k * fmpq(round(c * 1e7), 10**7) for k, c in enumerate(coefficients)
    )
    return Poly.sum(terms), fmpq(round(1.1e7 * error) + 100, 10**7)
