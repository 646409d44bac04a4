"""The figures of `bounds` and `check`, under flat names."""

import math
from typing import Any

MOST_OUTPUTS = 50  # that get columns of their own


def figures_of_answer(summary: dict[str, Any]) -> dict[str, float | None]:
    """Each bracket is proved, and has a low and a high side."""
    margins = list((summary.get("margins") or {}).values())  # a job has one requirement
    brackets = {"least_margin": margins[0]} if margins else {}
    extremes = summary.get("extremes") or {}
    for name, own in list(extremes.items())[:MOST_OUTPUTS]:
        brackets |= {f"{end}.{name}": own[end] for end in ("min", "max")}
    figures: dict[str, float | None] = {}
    for name, (low, high) in brackets.items():
        figures |= {f"{name}.low": low, f"{name}.high": high}
    if extremes:
        steps = summary.get("steps") or [extremes]
        worst = max(_excess(own) for step in steps for own in step.values())
        figures["bounds_error"] = worst if worst < math.inf else None
    return figures


def _excess(extremes: dict[str, Any]) -> float:
    """Of the proved range over the attained one. An output that does not vary has none."""
    low, least, greatest, high = ends = [*extremes["min"], *extremes["max"]]
    if None in ends:
        return math.inf
    if greatest <= least:
        return 0.0 if math.isclose(low, high, rel_tol=1e-8) else math.inf
    return float((high - low) / (greatest - least) - 1)
