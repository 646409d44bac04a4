"""Figures as text that does not mislead: proved ones round outward, and small ones are not 0."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

_EXACT = Context(prec=700)


def percent(share: float, places: int = 3) -> str:
    """With more places where the share would otherwise read as 0."""
    if 0 < abs(100 * share) < 10**-places:
        places = 1 - math.floor(math.log10(abs(100 * share)))
    return f"{share:.{places}%}"


def percent_above(share: float) -> str:
    """Rounded up, so that a proved figure stays true as shown."""
    if not 0 < share < 1:
        return f"{math.ceil(100 * share):,}%" if share >= 1 else f"{share:.2%}"
    places = max(1, 1 - math.floor(math.log10(100 * share)))
    return f"{math.ceil(share * 10 ** (places + 2)) / 10**places:.{places}f}%"


def outward(low: float, high: float, digits: int = 5) -> tuple[str, str]:
    """An interval in short decimals that still hold it."""
    size = high - low or abs(low)
    return rounded(low, -1, size, digits), rounded(high, 1, size, digits)


def inward(low: float, high: float, digits: int = 5) -> tuple[str, str]:
    """An interval in short decimals that lie within it."""
    if low == high:
        return str(Decimal(low)), str(Decimal(low))
    return rounded(low, 1, high - low, digits), rounded(high, -1, high - low, digits)


def rounded(value: float, side: int, size: float, digits: int) -> str:
    """Up if `side` is 1 and else down, at the place where `size` has that many digits."""
    unit = Decimal(1).scaleb(Decimal(size or 1).adjusted() - digits + 1)
    way = ROUND_CEILING if side > 0 else ROUND_FLOOR
    number = Decimal(value).quantize(unit, way, _EXACT).normalize(_EXACT)
    return format(number or Decimal(0), "f" if -7 < unit.adjusted() + digits < 10 else "e")
