"""Result files: reading and verifying. docs/format.md describes them."""

from __future__ import annotations

import json
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polyimage.checker.budget import Mapper, OverBudgetError, check_each, until
from polyimage.checker.claim import VERSION, Claim, Data
from polyimage.checker.exact.cells import check_cells
from polyimage.checker.statement import statement
from polyimage.errors import ProblemError, ProofError, require

if TYPE_CHECKING:
    from polyimage.checker.rounded.bracket import Bracket

FORMAT = "polyimage-result"
KEYS: dict[int, tuple[str, ...]] = {1: ("problem", "axes", "enclosure", "corners", "report")}
KEYS[2] = KEYS[3] = (*KEYS[1], "partition")
# What a file may cost to check: a fixed part, and one for each megabyte. Real ones take 1 s a MB.
SECONDS, SECONDS_PER_MB = 30, 20
MEGABYTES, MEGABYTES_PER_MB = 800, 150
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) != len(pairs):
        raise ValueError("a key is repeated")  # readers would disagree on which one counts
    return mapping


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[dict[str, Any]]:
    """A file's document, to be used within the budget for its size."""
    source = Path(path)
    source = source / "result.json" if source.is_dir() else source
    try:
        document = json.loads(content := source.read_bytes(), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise ProblemError(f"cannot read {source}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise ProblemError(f"{source} is cut off, or is not a result file: {error}") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ProblemError(f"{source} is not a polyimage result file")
    version = document.get("version")
    if type(version) is not int or version not in KEYS:
        raise ProblemError(
            f"{source} has the unknown format version {version!r:.20}. This release reads "
            f"versions up to {VERSION}; a newer polyimage may read it"
        )
    if missing := [key for key in KEYS[version] if key not in document]:
        raise ProblemError(f"{source} is incomplete: it has no '{missing[0]}'")
    seconds = SECONDS + SECONDS_PER_MB * len(content) / 1e6
    megabytes = MEGABYTES + MEGABYTES_PER_MB * len(content) / 1e6
    if _has_targets(document):
        from polyimage.checker.rounded.nodes.loading import load

        load()  # first, since the file's size cannot pay for compiling
    try:
        with until(time.monotonic() + seconds, megabytes * 1e6):
            yield document
    except (OverBudgetError, MemoryError):
        limits = f"{seconds:.0f} s and {megabytes:.0f} MB, the budget for a file of its size"
        raise ProofError(f"checking {source} would take more than {limits}") from None


def _has_targets(document: Data) -> bool:
    partition = document.get("partition")
    outer = partition.get("outer") if isinstance(partition, dict) else None
    return isinstance(outer, dict) and "targets" in outer


def check(document: Data, mapper: Mapper = map) -> Bracket | None:
    """Raise ProofError unless all that the document claims is proved."""
    try:
        require(document["axes"] is not None and "every_step" not in document["problem"], "bad axes")
        claim = Claim(document["problem"], document["axes"], document["version"])
        cells = document["enclosure"]
        partition = document["partition"] if document["version"] > 1 else None
        has_planes = partition is not None and partition["outer"] is not None
        require(cells is not None or has_planes, "there is no proof")
        corners, known = document["corners"], None
        # A partition shows the corners; but before version 3, only one with planes does.
        by_covers = not has_planes and (partition is None or claim.version < 3)
        if cells is not None:
            known = check_cells(claim, cells, corners if by_covers else None, mapper)
        if partition is None:
            return None
        from polyimage.checker.rounded.bracket import Bracket, np  # only a partition needs NumPy

        with np.errstate(all="ignore"):
            bracket = Bracket(claim, partition, cells)
            check_each(mapper, bracket.checks(known, None if by_covers else corners))
            if document["report"] is not None:
                bracket.check_figures(document["report"])
        return bracket
    except ProblemError as error:
        raise ProofError(f"the problem in it cannot be read: {error}") from error
    except (*_MALFORMED, zlib.error) as error:
        raise ProofError(f"the proof is malformed ({type(error).__name__}: {error})") from error


def verify(path: str | os.PathLike[str]) -> str:
    """Check a saved result, and return the statement that was proved.

    Raises ProofError if the proof fails, and ProblemError if the file cannot be read.
    """
    with opened(path) as document:
        report = document["report"]
        require(isinstance(report, dict), "the report is malformed")
        if report.get("certified") is False:
            raise ProofError(
                f"the result was saved as not certified: {report.get('reason')!s:.300}"
            )
        bracket = check(document)
        try:
            return statement(document, bracket)
        except _MALFORMED as error:
            raise ProofError(f"the report is malformed: {error!r}") from error
