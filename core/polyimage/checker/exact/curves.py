"""Inequalities between a variable and functions of it, proved by Taylor's theorem in Arb."""

from collections.abc import Mapping
from math import prod

from flint import arb, arb_series, fmpq

from polyimage.checker.budget import afford
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.functions import TERMS, apply, precisely, taylor_coefficients

MOST_PIECES = 2000


def is_positive_along(
    poly: Poly, argument: int, functions: Mapping[int, str], low: fmpq, high: fmpq
) -> bool:
    """Is poly > 0 for low <= argument <= high, where each variable of `functions` is that of it?"""

    def coefficients(centre: arb) -> list[arb]:
        x = arb_series([centre, 1])
        values = {argument: x} | {v: apply(function, x) for v, function in functions.items()}
        terms = (prod((values[v] ** p for v, p in m), start=arb(c)) for m, c in poly.terms.items())
        return taylor_coefficients(sum(terms, x * 0))

    pending = [(low, high)]
    with precisely():
        for _ in range(MOST_PIECES):
            afford()
            low, high = pending.pop()
            middle, radius = arb((low + high) / 2), arb((high - low) / 2)
            try:
                near, last = coefficients(middle), coefficients(arb(low).union(arb(high)))[TERMS]
                rest = sum(
                    abs(c) * radius**k for k, c in enumerate([*near[1:TERMS], last], start=1)
                )
                is_proved = near[0] > rest
            except (ValueError, ZeroDivisionError):  # a ball that is too wide for a quotient
                is_proved = False
            pending += [] if is_proved else [(low, (low + high) / 2), ((low + high) / 2, high)]
            if not pending:
                return True
    return False
