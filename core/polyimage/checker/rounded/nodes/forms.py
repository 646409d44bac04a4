"""Affine forms, each a row of one array. A form says that for some symbols e in [-1, 1]^V,

    |value - CENTRE - Σ slope_i·e_i| <= ERROR,   and   Σ |slope_i| <= RADIUS.

All the forms of a box share the symbols. A form is made by `start`, some calls of `add`, and
`finish`. An unknown form has an infinite ERROR.
"""

import math

from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.nodes.arithmetic import HUGE, TINY, compiled, down, up

CENTRE, ERROR, RADIUS, SLOPES = range(4)  # columns; the slope of symbol i is at SLOPES + i
# 8,192 u. A term of a sum of up to `MOST_NODES` goes through at most half as many roundings.
ROUNDING = 2.0**-40


@compiled
def start(forms: Array, row: int, constant: float, error: float) -> None:
    """The constant and the error may each have been rounded a few times."""
    for column in range(forms.shape[1]):
        forms[row, column] = 0.0
    forms[row, CENTRE], forms[row, ERROR] = constant, error + ROUNDING * abs(constant)


@compiled
def add(forms: Array, row: int, factor: float, other: int, symbols: int) -> None:
    """Add factor·other, which has only the first `symbols`. The factor may be rounded once."""
    own, theirs = forms[row, SLOPES:], forms[other, SLOPES:]
    for i in range(symbols):
        own[i] += factor * theirs[i]
    forms[row, CENTRE] += factor * forms[other, CENTRE]
    size = forms[other, RADIUS] + abs(forms[other, CENTRE])
    forms[row, ERROR] += abs(factor) * (forms[other, ERROR] + ROUNDING * size)


@compiled
def finish(forms: Array, row: int, symbols: int) -> None:
    radius = 0.0
    for i in range(symbols):
        radius += abs(forms[row, SLOPES + i])
    forms[row, RADIUS] = radius * (1 + ROUNDING) + TINY
    forms[row, ERROR] = forms[row, ERROR] * (1 + ROUNDING) + TINY
    if not radius + forms[row, ERROR] + abs(forms[row, CENTRE]) < HUGE:
        start(forms, row, 0.0, math.inf)


@compiled
def name_error(forms: Array, row: int, symbol: int) -> None:
    """Give a finished form's error a symbol that no form has used yet."""
    error = forms[row, ERROR]
    if error < HUGE:
        forms[row, SLOPES + symbol], forms[row, ERROR] = error, 0.0
        forms[row, RADIUS] = up(forms[row, RADIUS] + error)


@compiled
def ends(forms: Array, row: int) -> tuple[float, float]:
    reach = up(forms[row, RADIUS] + forms[row, ERROR])
    return down(forms[row, CENTRE] - reach), up(forms[row, CENTRE] + reach)
