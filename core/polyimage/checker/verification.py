"""Result files: reading and verifying. docs/format.md describes them."""

import json
import os
from pathlib import Path
from typing import Any

from polyimage.checker.exact.cells import check
from polyimage.checker.statement import statement
from polyimage.errors import ProblemError, ProofError

FORMAT, VERSION = "polyimage-result", 1
KEYS = ("problem", "axes", "enclosure", "corners", "report")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) != len(pairs):
        raise ValueError("a key is repeated")  # readers would disagree on which one counts
    return mapping


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    source = Path(path)
    source = source / "result.json" if source.is_dir() else source
    try:
        document = json.loads(source.read_bytes(), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise ProblemError(f"cannot read {source}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise ProblemError(f"{source} is cut off, or is not a result file: {error}") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ProblemError(f"{source} is not a polyimage result file")
    version = document.get("version")
    if type(version) is not int or version != VERSION:
        raise ProblemError(
            f"{source} has the unknown format version {version!r:.20}. This release reads "
            f"version {VERSION}; a newer polyimage may read it"
        )
    if missing := [key for key in KEYS if key not in document]:
        raise ProblemError(f"{source} is incomplete: it has no '{missing[0]}'")
    return document


def verify(path: str | os.PathLike[str]) -> str:
    """Check a saved result in exact arithmetic, and return the statement that was proved.

    Raises ProofError if the proof fails, and ProblemError if the file cannot be read.
    """
    document = read_document(path)
    report = document["report"]
    if isinstance(report, dict) and report.get("certified") is False:
        raise ProofError(f"the result was saved as not certified: {report.get('reason')}")
    check(document)
    return statement(document)
