"""Writing what any kind of result holds."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polyimage.errors import ProblemError
from polyimage.support.files import PathLike, writing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_document(document: dict[str, Any], path: PathLike) -> None:
    with writing(path) as file:
        file.write(json.dumps(document, separators=(",", ":"), allow_nan=False) + "\n")


def save_figure(figure: Figure, path: PathLike | None) -> Figure:
    if path is not None:
        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(path)
        except (OSError, ValueError) as error:
            raise ProblemError(f"cannot write {path}: {error}") from error
    return figure
