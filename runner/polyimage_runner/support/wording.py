"""How figures and users' names are written in tables, pages and paths."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

from polyimage.internal import printing

MISSING = "–"


def number(value: float | None, digits: int = 6) -> str:
    return MISSING if value is None else f"{value:.{digits}g}"


def percent(share: float | None) -> str:
    if share is None:
        return MISSING
    return printing.percent(share, 0 if abs(share) >= 1 else 2)


def volume_error(share: float | None) -> str:
    """Proved or estimated, it is rounded up, as in the title of the result's picture."""
    return MISSING if share is None else printing.percent_above(share)


def gap(share: float | None) -> str:
    """As in the legend of the result's picture."""
    return MISSING if share is None else f"{100 * share:.3g}%"


def bracket(low: float | None, high: float | None, finest: float = 0.0) -> str:
    """In decimals that still hold it, and show its width unless that is below `finest`."""
    known = [end for end in (low, high) if end is not None]
    if len(known) == 2:
        size, digits = max(known[1] - known[0], finest) or abs(known[0]), 3
    else:
        size, digits = abs(sum(known)), 6
    if low is None:
        return "unknown" if high is None else f"at most {printing.rounded(high, 1, size, digits)}"
    first = printing.rounded(low, -1, size, digits)
    if high is None:
        return f"at least {first}"
    second = printing.rounded(high, 1, size, digits)
    return first if first == second else f"{first} to {second}"


def extreme(extremes: Mapping[str, Any], end: str, within: float | None = None) -> str:
    """One output's bracket on its "min" or its "max"."""
    known = [value for value in (*extremes["min"], *extremes["max"]) if value is not None]
    attained = [value for value in (extremes["min"][1], extremes["max"][0]) if value is not None]
    own = max((abs(value) for value in extremes[end] if value is not None), default=0.0)
    spread = max(attained or known or [0.0]) - min(attained or known or [0.0])
    finest = 1e-4 * min(spread or own, max(own, 1e-4 * spread))
    low, high = extremes[end]
    return bracket(low, high, min(finest, within or finest))


def proved_range(name: str, extremes: Mapping[str, Any]) -> str:
    low, high = extremes["min"][0], extremes["max"][1]
    if low is None or high is None:
        return f"{name} is {bracket(low, high)}"
    return "{1} <= {0} <= {2}".format(name, *printing.outward(low, high, 4))


def values(by_name: Mapping[str, Any], digits: int = 6) -> str:
    """With 17 digits, each is the shortest text that gives the same double."""

    def text(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(text, value))}]"
        return repr(value) if digits >= 17 else number(value, digits)

    return ", ".join(f"{name} = {text(value)}" for name, value in by_name.items())


def factor(ratio: float | None) -> str:
    return MISSING if ratio is None else f"{ratio:,.{2 if ratio < 10 else 0}f}×"


def seconds(value: float | None) -> str:
    return MISSING if value is None else f"{value:.2f}"


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"


def count(amount: int, noun: str) -> str:
    return f"{amount} {noun}" if amount == 1 else f"{amount} {noun}s"


def heading(title: str, parameters: dict[str, str]) -> str:
    return " ".join([title, *(f"{name}={value}" for name, value in parameters.items())])


def wrapped(text: str, width: int) -> list[str]:
    """Broken only at spaces, so that names and paths stay whole."""
    return textwrap.wrap(
        text, width, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )


def slug(name: str) -> str:
    """A form of a user's name that is safe as one part of a path or of a metric's name."""
    return re.sub(r"[^\w-]+", "_", name)[:40].strip("_-") or "problem"


def printable(text: str) -> str:
    """The text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)
