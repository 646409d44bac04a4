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
    unit = Decimal(1).scaleb(Decimal(high - low or abs(low) or 1).adjusted() - digits + 1)
    ends = ((low, ROUND_FLOOR), (high, ROUND_CEILING))
    first, second = (
        Decimal(end).quantize(unit, way, _EXACT).normalize(_EXACT) for end, way in ends
    )
    style = "f" if -7 < unit.adjusted() + digits < 10 else "e"
    return format(first, style), format(second, style)
