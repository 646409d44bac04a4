"""The files that stand for one result, in `solve` and in a sweep alike."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from polyimage.errors import ProofError

RESULT, IMAGE, FRONT = "result.json", "image.png", "front.csv"
VIEW = "view.html"  # of three outputs; too large to keep for every job of a sweep
LOG = "log.txt"  # what a job printed, if it printed anything


def write_result_files(result: Any, folder: Path) -> list[str]:
    """Write the result, its front and its picture; return notes on what could not be written."""
    result.save(folder / RESULT)
    # An earlier result's files must not pass for this one's.
    for name in (FRONT, IMAGE):
        (folder / name).unlink(missing_ok=True)
    if not hasattr(result, "plot"):
        return []
    try:
        if getattr(result, "front", None) is not None:
            result.front.save_csv(folder / FRONT)
    except ProofError:
        return []
    return write_picture(result, folder / IMAGE)


def write_view(result: Any, folder: Path) -> list[str]:
    (folder / VIEW).unlink(missing_ok=True)
    has_view = hasattr(result, "save_view") and len(result.problem.outputs) == 3
    return _drawn(result.save_view, folder / VIEW) if has_view else []


def write_picture(result: Any, path: Path) -> list[str]:
    return _drawn(result.plot, path)


def _drawn(draw: Callable[[Path], object], path: Path) -> list[str]:
    """Returns a note if it could not be drawn."""
    try:
        draw(path)
    except ProofError:  # the checker refused it, so there is no set to show
        return []
    except OSError:
        raise
    except Exception as error:  # a picture is not worth losing a proved result over
        return [f"The picture could not be drawn: {type(error).__name__}: {error}"]
    return []
