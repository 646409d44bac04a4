"""The saved views that `polyimage ui` links to.

Left to itself, the dashboard folds every job away under its sweep, shows no figure as a column
and draws only ten curves. Its saved views are experiment tags that hold the page's state.
"""

import json

from polyimage_runner.tracking.entries import CURVES, RUNS

VIEW = "polyimage"

_FIGURES = (
    "proved_error",
    "volume_error",
    "gap",
    "seconds_solve",
    "seconds_prove",
    "margin",
    "objective",
    "unknowns",
)
_COLUMNS = [*(f"metrics.`{name}`" for name in _FIGURES), "tags.`status`", "tags.`certified`"]
# Any order but by date lists the runs flat.
_BY_NAME = {"orderByKey": "tags.`mlflow.runName`", "orderByAsc": True}
_STATES = {
    RUNS: {
        **_BY_NAME,
        "searchFilter": "tags.kind = 'job'",
        "selectedColumns": _COLUMNS,
        "columnOrder": _COLUMNS,
    },
    CURVES: {**_BY_NAME, "runsHiddenMode": "SHOW_ALL", "hideEmptyCharts": True},
}


def experiment_tags(kind: str) -> dict[str, str]:
    return {
        # Or the dashboard opens on its pages for language models, which hide our runs.
        "mlflow.experimentKind": "custom_model_development",
        f"mlflow.sharedViewState.{VIEW}": json.dumps(_STATES[kind]),
    }
