"""Exact interval arithmetic. An end of None is infinite."""

from collections.abc import Mapping
from itertools import accumulate

from flint import fmpq

from polyimage.checker.budget import afford, afford_exact
from polyimage.checker.exact.polynomial import Poly

Interval = tuple[fmpq | None, fmpq | None]
Box = Mapping[int, Interval]
_End = tuple[int, fmpq]  # (-1, 0) is -inf, (0, x) is x, (1, 0) is +inf: ordered as tuples
_ZERO: _End = (0, fmpq(0))


def _times(a: _End, b: _End) -> _End:
    if not a[0] and not b[0]:
        return 0, a[1] * b[1]
    # 0·inf is 0 here, since the values in an interval are all finite.
    return ((a > _ZERO) - (a < _ZERO)) * ((b > _ZERO) - (b < _ZERO)), fmpq(0)


def _power(interval: Interval, power: int) -> list[_End]:
    """Values whose least and greatest bound x^power over the interval."""
    low, high = interval
    if power > 2:
        afford_exact(
            1, power * max((x.height_bits() for x in interval if x is not None), default=0)
        )
    ends = [
        ((-1) ** power, fmpq(0)) if low is None else (0, low**power),
        (1, fmpq(0)) if high is None else (0, high**power),
    ]
    has_zero = (low is None or low < 0) and (high is None or high > 0)
    return [*ends, _ZERO] if has_zero else ends


def upper_bound(poly: Poly, box: Box) -> fmpq | None:
    total = fmpq(0)
    for monomial, value in poly.terms.items():
        ends = [(0, value)]
        for variable, power in monomial:
            products = [_times(a, b) for a in ends for b in _power(box[variable], power)]
            ends = [min(products), max(products)]
        infinite, largest = max(ends)
        if infinite:
            return None
        total += largest
        afford()
    return total


def recentred(poly: Poly, box: Box, origin: Mapping[int, fmpq]) -> tuple[Poly, Box]:
    """The same values in variables measured from `origin`, where intervals may be sharper."""
    moved = {}
    for variable in poly.variables:
        (low, high), at = box[variable], origin.get(variable, 0)
        moved[variable] = (None if low is None else low - at, None if high is None else high - at)
    return poly.substitute({v: Poly.variable(v) + at for v, at in origin.items() if at}), moved


def is_negative_beyond(poly: Poly, box: Box, variable: int, side: int, value: fmpq) -> bool:
    """Is poly < 0 wherever in the box the variable is above (side 1) or below (-1) the value?

    With variable = value + side·s, poly <= Σ c_k s^k for s > 0, where c_k bounds the coefficient
    of s^k. If s has no end, that is negative when no c_k is positive and one is negative. If
    s <= W, Abel summation gives Σ_k S_k (t^k - t^(k+1)) + S_last t^(last+1) for t = s/W in (0, 1]
    and the partial sums S_k of c_k W^k: negative when no S_k is positive and the last is negative.
    """
    end = box[variable][side > 0]
    if end is not None and side * (end - value) <= 0:
        return True
    moved = poly.substitute({variable: Poly.variable(variable) * side + value})
    bounds = []
    for coefficient in moved.by_power(variable):
        bound = upper_bound(coefficient, box)
        if bound is None:
            return False
        bounds.append(bound)
    if end is None:
        return max(bounds) <= 0 and min(bounds) < 0
    afford_exact(len(bounds), len(bounds) * (end - value).height_bits(), len(bounds))
    sums = list(accumulate(c * (side * (end - value)) ** k for k, c in enumerate(bounds)))
    return max(sums) <= 0 and sums[-1] < 0
