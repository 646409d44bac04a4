"""One colour for each method, in the report and in MLflow. They suit colour-blind readers."""

import zlib

_COLOURS = {
    "exists": "#0072b2",
    "lifted": "#d55e00",
    "measure": "#009e73",
    "subdivision": "#cc79a7",
    "auto": "#b87d00",
    "fitted": "#4c1d95",
}
_SPARE = ("#3a9fd8", "#222222", "#8c564b", "#6b8e23", "#b3261e", "#7a7a7a", "#0b7a75")


def colour_of(method: str) -> str:
    """A user's own method gets one by its name, so that it is the same in every store."""
    return _COLOURS.get(method) or _SPARE[zlib.crc32(method.encode()) % len(_SPARE)]
