"""The parts of a report that no proof covers: the estimated volumes, and dots for the picture."""

from contextlib import suppress

import numpy as np

from polyimage.checker.budget import OverBudgetError
from polyimage.proof.partition import Partition
from polyimage.proof.units import Units
from polyimage.provers.sos.programs.moments import unit_volume
from polyimage.questions.to_tolerance import ToTolerance
from polyimage.result.report import Report
from polyimage.support.arrays import Array

MOST_DOTS = 1500
DOT_BINS = 120  # along each side of the image: one dot to a bin keeps its thin parts in view
DOT_DIGITS = 10  # fewer would move a dot out of a tight enclosure
LOOSE_REGION = 10  # B's side over the witnesses' extent, from which a note says so


def add_estimates(report: Report, partition: Partition, question: ToTolerance) -> None:
    frame, size, found = partition.frame, len(partition.frame.region), None
    has_volume = frame.has_volume()
    report.measured["volume"] = partition.volume
    with suppress(OverBudgetError):
        found = question.estimate(partition)
    dots = [frame.images(frame.seeds), _witnesses_of_leaves(partition)]
    if found is not None:
        report.measured["image_volume"] = found.image
        if partition.polynomials is not None or frame.is_round:  # planes alone have an exact volume
            report.measured |= {"volume": found.volume, "volume_uncertainty": found.uncertainty}
        region_share = unit_volume(size, frame.is_round) / 2**size
        report.is_all_of_b = found.volume > 0.995 * region_share * partition.whole_volume
        dots += [] if partition.inner.any() else [found.reached]
    points = np.vstack(dots)
    if not len(points := points[(abs(points) <= 1 + 1e-7).all(axis=1)]):
        report.notes.append("No point of the image was found: it may be empty.")
        return
    report.measured["witnesses"] = _thinned(points)
    if (
        frame.space.problem["region"] is None
        and (ratio := _looseness(partition, points)) > LOOSE_REGION
    ):
        report.notes.append(
            f"B is about {float(f'{ratio:.2g}'):,.0f} times as wide as the points found in "
            "the image. Tighter bounds on the variables may help."
        )
    if not has_volume:
        share = report.measured["volume"] / partition.whole_volume
        report.measured["flat_share"] = share / frame.flat_reference
        report.notes.append("The image seems to have no volume, so it has no volume error.")
    elif found is None:
        report.notes.append("There was no time to estimate the image's volume.")
    elif not found.image:
        report.notes.append("The image is too thin, within this enclosure, to estimate its volume.")


def _witnesses_of_leaves(partition: Partition) -> Array:
    frame, held = partition.frame, np.flatnonzero(partition.outer > 0)
    rows = np.random.default_rng(0).permutation(held)[:MOST_DOTS]
    points = partition.leaves.points[rows, :4].reshape(-1, frame.seeds.shape[1])
    values = frame.reacher.rows.values(points.T)
    return values[: len(frame.region), frame.reacher.nearly_holds(values)].T


def _looseness(partition: Partition, points: Array) -> float:
    """The largest ratio of a side of B to the points' extent along it."""
    units = Units(partition.frame.axes, partition.frame.region)
    extents, sides = np.ptp(points @ units.matrix.T, axis=0), 2 * abs(units.matrix).sum(axis=1)
    noise = 1e-14 * sides + 1e-12 * abs(units.to_user(points)).max(axis=0)  # of a constant output
    return float(np.where(extents > noise, sides / extents, 1).max())


def _thinned(points: Array) -> list[list[float]]:
    widths = np.ptp(points, axis=0)
    points = np.random.default_rng(0).permutation(points)
    bins = np.floor((points - points.min(axis=0)) / (widths + 1e-300) * DOT_BINS)
    points = points[np.sort(np.unique(bins, axis=0, return_index=True)[1])[:MOST_DOTS]]
    dots: list[list[float]] = points.round(
        DOT_DIGITS - int(np.log10(widths.min().clip(1e-7, 1)))
    ).tolist()
    return dots
