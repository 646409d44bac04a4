"""The `curve` rule: a polynomial in one variable and its calls is positive on an interval."""

from math import prod

from flint import arb, arb_series

from checker.second.intervals import ball, series

TERMS = 8
MOST_PIECES = 20_000


def is_positive_along(polynomial, variable, calls, lower, upper):
    def expand(point):
        x = arb_series([point, 1], prec=TERMS + 1)
        values = {variable: x} | {t: series(function, x) for t, function in calls.items()}
        total = 0 * x
        for monomial, c in polynomial.items():
            total += prod((values[v] ** k for v, k in enumerate(monomial) if k), start=ball(c))
        return [total[k] for k in range(TERMS + 1)]

    pieces = [(lower, upper)]
    for _ in range(MOST_PIECES):
        lower, upper = pieces.pop()
        middle, radius = (lower + upper) / 2, ball((upper - lower) / 2)
        value, *higher = expand(ball(middle))
        if not value > 0:
            return False
        higher[-1] = expand(ball(middle) + radius * arb(0, 1))[-1]  # Lagrange's remainder
        if not value > sum(abs(c) * radius**k for k, c in enumerate(higher, 1)):
            pieces += [(lower, middle), (middle, upper)]
        if not pieces:
            return True
    return False
