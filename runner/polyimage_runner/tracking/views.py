"""The saved views that `polyimage ui` links to.

Left to itself, the dashboard folds every job away under its sweep, shows no figure as a column
and draws only ten curves. Its saved views are experiment tags that hold the page's state.
"""

import base64
import json
import zlib
from collections import defaultdict

from polyimage_runner.tracking.entries import CURVES, RUNS, Entry

VIEW = "polyimage"
VIEW_TAG = f"mlflow.sharedViewState.{VIEW}"

_FIGURES = (
    "proved_error",
    "volume_error",
    "gap",
    "seconds_method",
    "seconds_prove",
    "margin",
    "objective",
    "unknowns",
)
_COLUMNS = [*(f"metrics.`{name}`" for name in _FIGURES), "tags.`status`", "tags.`certified`"]
_TITLES = {
    "volume_error": "estimated volume error",
    "proved_error": "proved error",
    "gap": "estimated gap",
    "seconds_method": "the method's seconds",
    "seconds": "all seconds",
    "unknowns": "unknowns",
}
# Any order but by date lists the runs flat.
_BY_NAME = {"orderByKey": "tags.`mlflow.runName`", "orderByAsc": True}
_STATES = {
    RUNS: {
        **_BY_NAME,
        "searchFilter": "tags.kind = 'job'",
        "selectedColumns": _COLUMNS,
        "columnOrder": _COLUMNS,
        "columnWidths": {"tags.`mlflow.runName`": 300} | dict.fromkeys(_COLUMNS, 140),
    },
    CURVES: {**_BY_NAME, "runsHiddenMode": "SHOW_ALL", "hideEmptyCharts": True},
}


def experiment_tags(kind: str) -> dict[str, str]:
    return {
        # Or the dashboard opens on its pages for language models, which hide our runs.
        "mlflow.experimentKind": "custom_model_development",
        VIEW_TAG: json.dumps(_STATES[kind]),
    }


def view_of_curves(curves: list[Entry]) -> str:
    """A section for each figure, errors first, with one wide chart for each problem.

    Wide charts keep their titles and legends whole, even beside MLflow's own side panels.
    """
    sections: dict[str, list[str]] = defaultdict(list)
    for metric in sorted({metric for curve in curves for metric, _, _ in curve.metrics}):
        sections[metric.rpartition("/")[2]].append(metric)
    figures = [figure for figure in _TITLES if figure in sections]
    charts = [
        {
            "uuid": metric,
            "type": "LINE",
            "metricKey": metric,
            "metricSectionId": figure,
            "scaleType": "linear" if figure == "unknowns" else "log",
            "xAxisKey": "step",
            "xAxisScaleType": "log" if " by tolerance/" in metric else "linear",
            "displayPoints": True,
            "lineSmoothness": 0,
            "runsCountToCompare": 100,
            "isGenerated": False,
        }
        for figure in figures
        for metric in sections[figure]
    ]
    layout = {"display": True, "isReordered": True, "columns": 1, "cardHeight": 420}
    state = _STATES[CURVES] | {
        "searchFilter": "tags.scope = 'method'",  # earlier releases had a run for each problem too
        "runListHidden": True,
        "isAccordionReordered": True,
        "compareRunCharts": charts,
        "compareRunSections": [{"uuid": f, "name": _TITLES[f], **layout} for f in figures],
    }
    return "deflate;" + base64.b64encode(zlib.compress(json.dumps(state).encode())).decode()
