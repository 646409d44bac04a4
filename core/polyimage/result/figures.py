"""A result's figures: those that are proved, and the estimates, which must agree with them."""

import math
from collections.abc import Mapping
from typing import Any

from polyimage.checker.rounded.bracket import Bracket

PROVED = ("inner_volume", "outer_volume", "proved_error", "bounds")
ESTIMATED = ("volume", "volume_uncertainty", "image_volume", "volume_error", "gap", "flat_share")
ROOM = 1e-9  # so that the figures are also accepted where sums round differently
SAME_POINTS = 1.1  # two volumes within this ratio share their sampling error


def proved_figures(bracket: Bracket | None) -> dict[str, Any]:
    if bracket is None or not bracket.is_held.any():
        return dict(zip(PROVED, (0.0, 0.0, None, None), strict=True))
    inner, outer = bracket.inner_volume * (1 - ROOM), bracket.outer_volume * (1 + ROOM)
    error = math.nextafter(outer / inner, math.inf) - 1 if inner else None
    bounds = [
        [low - ROOM * (high - low), high + ROOM * (high - low)] for low, high in bracket.bounds
    ]
    return dict(zip(PROVED, (inner, outer, error, bounds), strict=True))


def reconciled(report: Mapping[str, Any], bracket: Bracket | None) -> dict[str, Any]:
    """The estimates, moved to within what the proof allows."""
    inner, outer = report["inner_volume"], report["outer_volume"]
    least = max(inner, bracket.least_volume if bracket else 0.0)
    volume = min(max(report["volume"], least), outer)
    image = report["image_volume"]
    if outer < report["volume"] < SAME_POINTS * image:
        image *= outer / report["volume"]  # or lowering the volume alone would hide the error
    image = min(max(image, inner), outer)
    error = volume / image - 1 if image else None
    if error is not None and math.isclose(error, report["volume_error"] or 0, rel_tol=ROOM):
        error = report["volume_error"] or error  # as it was stored, to the last digit
    return {"volume": volume, "image_volume": image, "volume_error": error}
