"""Result files: reading them, and checking an image's. docs/format.md describes them."""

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
from polyimage.checker.claim import VERSION, Claim, Data, read_ranges, require_as_written
from polyimage.checker.exact.cells import check_cells
from polyimage.checker.exact.polynomial import Poly
from polyimage.errors import ProblemError, ProofError, require

if TYPE_CHECKING:
    from polyimage.checker.rounded.bracket import Bracket

FORMAT = "polyimage-result"
EXTREMES_FORMAT, SHAPE_FORMAT = "polyimage-extremes", "polyimage-shape"
_FIRST_KEYS = ("problem", "axes", "enclosure", "corners", "report")
KEYS: dict[str, dict[int, tuple[str, ...]]] = {  # by format and version
    FORMAT: {1: _FIRST_KEYS} | dict.fromkeys((2, VERSION), (*_FIRST_KEYS, "partition")),
    EXTREMES_FORMAT: {
        1: ("problem", "requirements", "every_step", "enclosure", "proofs", "report")
    },
    SHAPE_FORMAT: {1: ("shape", "result", "proof", "report")},
}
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
    if not isinstance(document, dict) or document.get("format") not in list(KEYS):
        raise ProblemError(f"{source} is not a polyimage result file")
    version, versions = document.get("version"), KEYS[document["format"]]
    if type(version) is not int or version not in versions:
        raise ProblemError(
            f"{source} has the unknown format version {version!r:.20}. This release reads "
            f"versions up to {max(versions)}; a newer polyimage may read it"
        )
    if missing := [key for key in versions[version] if key not in document]:
        raise ProblemError(f"{source} is incomplete: it has no '{missing[0]}'")
    seconds = SECONDS + SECONDS_PER_MB * len(content) / 1e6
    megabytes = MEGABYTES + MEGABYTES_PER_MB * len(content) / 1e6
    if b'"targets"' in content:
        from polyimage.checker.rounded.nodes.loading import load

        load()  # first, since the file's size cannot pay for compiling
    try:
        with until(time.monotonic() + seconds, megabytes * 1e6):
            yield document
    except (OverBudgetError, MemoryError):
        limits = f"{seconds:.0f} s and {megabytes:.0f} MB, the budget for a file of its size"
        raise ProofError(f"checking {source} would take more than {limits}") from None


@contextmanager
def refusing_the_malformed() -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise ProofError(f"the problem in it cannot be read: {error}") from error
    except (*_MALFORMED, zlib.error) as error:
        raise ProofError(f"the proof is malformed ({type(error).__name__}: {error})") from error


def check(document: Data, mapper: Mapper = map) -> Bracket | None:
    """Raise ProofError unless all that the document claims is proved."""
    with refusing_the_malformed():
        require(document["axes"] is not None, "bad axes")
        require_as_written(document["problem"])
        claim = Claim(document["problem"], document["axes"], document["version"])
        cells = document["enclosure"]
        partition = document["partition"] if document["version"] > 1 else None
        has_planes = partition is not None and partition["outer"] is not None
        require(cells is not None or has_planes, "there is no proof")
        corners, known = document["corners"], None
        # A partition shows the corners; but before version 3, only one with planes does.
        by_covers = not has_planes and (partition is None or claim.version < 3)
        if cells is not None and "fitted_to" in cells:
            require(claim.version >= 3 and corners is None, "bad fitted_to")
            _check_fit(document, claim, mapper)
        elif cells is not None:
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


def _check_fit(document: Data, claim: Claim, mapper: Mapper) -> None:
    """The root cell has no steps: its inequalities hold on the enclosure of another result."""
    from polyimage.checker.rounded.exclusion import (
        coordinates_in_units,
        holds_enclosure,
        np,
        substituted,
    )

    cell, other = document["enclosure"], document["enclosure"]["fitted_to"]
    is_alike = all(other[key] == document[key] for key in ("problem", "axes", "version"))
    require(
        is_alike and "fitted_to" not in (other["enclosure"] or ()),
        "it is fitted to another problem",
    )
    bracket = check(other, mapper)
    if bracket is None or cell["split"] is not None or read_ranges(cell["box"]) != bracket.region:
        raise ProofError("bad fitted_to")
    coordinates, first = coordinates_in_units(bracket.region), len(claim.problem["variables"])
    for data in cell["inequalities"]:
        with np.errstate(all="ignore"):
            is_held = holds_enclosure(
                substituted(Poly.from_data(data), coordinates, first), bracket
            )
        require(is_held, "the polynomial is not shown to hold the image")
