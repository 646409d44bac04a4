"""One colour for each method, in the report and in MLflow. They suit colour-blind readers."""

_COLOURS = {
    "exists": "#0072b2",
    "lifted": "#d55e00",
    "measure": "#009e73",
    "subdivision": "#cc79a7",
    "auto": "#b87d00",
}
_SPARE = "#56b4e9"


def colour_of(method: str) -> str:
    return _COLOURS.get(method, _SPARE)
