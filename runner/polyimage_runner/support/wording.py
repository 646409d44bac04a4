"""How figures and users' names are written in tables, pages and paths."""

import re
import textwrap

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
