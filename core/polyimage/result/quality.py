"""How tight a result is: whether it meets its tolerance, and the words that say so."""

from collections.abc import Mapping
from typing import Any, Literal

from polyimage.engine.settings import default_tolerance
from polyimage.support.printing import percent, percent_above

Met = Literal["proved", "estimated", "no"]
Summary = Mapping[str, Any]


def tolerance_met(summary: Summary, goals: int) -> Met:
    """A run that was given no tolerance is held to the default one."""
    if summary["status"] in ("uncertified", "empty"):
        return "proved" if summary["status"] == "empty" else "no"
    tolerance = summary["tolerance"] or default_tolerance(goals)
    proved = None if goals else summary["proved_error"]
    if proved is not None and proved <= tolerance:
        return "proved"
    estimate = summary["gap"] if goals else summary["volume_error"]
    if estimate is None and not goals:
        estimate = summary["flat_share"]
    return "estimated" if estimate is not None and estimate <= tolerance else "no"


def headline(summary: Summary, has_goals: bool) -> str:
    """The verdict of the checker, and how tight the result is."""
    if summary["status"] in ("uncertified", "empty"):
        return "proved empty" if summary["status"] == "empty" else "NOT certified"
    figures = _figures(summary, has_goals)
    if summary["tolerance_met"] != "no":
        return f"certified, {figures}"
    if summary["tolerance"] is not None:
        return f"certified, but the tolerance was not met: {figures or 'no error is known'}"
    return f"certified, but loose: {figures}" if figures else "certified, but it may be loose"


def _figures(summary: Summary, has_goals: bool) -> str:
    proved, estimate = summary["proved_error"], summary["volume_error"]
    if has_goals:
        return "" if summary["gap"] is None else f"estimated gap {_short(summary['gap'])}"
    if summary["flat_share"] is not None and estimate is None:
        share = _short(summary["flat_share"])
        return f"no volume seen; the enclosure is {share} of the box around the points found"
    parts = []
    if estimate is not None and summary["tolerance_met"] != "proved":
        parts.append(f"estimated error {_short(estimate)}")
    if proved is not None:
        parts.append(f"proved error at most {percent_above(proved)}")
    return ", ".join(parts)


def _short(share: float) -> str:
    return f"{share:,.0%}" if share >= 1 else percent(share, 1 if share >= 0.1 else 2)
