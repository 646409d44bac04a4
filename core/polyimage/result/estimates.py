"""The figures that no proof covers: volumes by sampling, and points for the picture."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from polyimage.checker.budget import OverBudgetError
from polyimage.proof.units import Units
from polyimage.provers.sos.programs.moments import unit_volume
from polyimage.result.report import Report
from polyimage.proof.partition import Bracketing
from polyimage.points.volume import FEWEST_MISSES
from polyimage.proof.frame import Frame
from polyimage.support.arrays import Array

if TYPE_CHECKING:
    from polyimage.strategy.polynomials import Polynomials

MOST_DOTS = 1500
DOT_BINS = 120  # along each side of the image: one dot to a bin keeps its thin parts in view
DOT_DIGITS = 10  # fewer would move a dot out of a tight enclosure
LOOSE_REGION = 10  # B's side over the witnesses' extent, from which a note says so
SEARCHES, SEARCHED = 3, 200  # for parts of the image that the first local solves missed


def estimate_between_planes(report: Report, bracketing: Bracketing) -> None:
    frame, tree = bracketing.frame, bracketing.tree
    scale, inner = bracketing.whole_volume, float(bracketing.inner.sum())
    report.measured["volume"], is_measured = bracketing.volume, False
    with suppress(OverBudgetError):
        if bracketing.has_volume or bracketing.run.polynomials is not None:
            band = bracketing.band()
            report.measured["image_volume"] = (inner + band.reached) * scale * bracketing.has_volume
            if bracketing.run.polynomials is not None or frame.space.problem["region"] is not None:
                report.measured |= {
                    "volume": (inner + band.volume) * scale,
                    "volume_uncertainty": band.uncertainty * scale,
                }
        is_measured = True
    rows = np.random.default_rng(0).permutation(np.flatnonzero(bracketing.outer > 0))[:MOST_DOTS]
    points = tree.leaves.points[rows, :4].reshape(-1, frame.seeds.shape[1])
    values = frame.reacher.rows.values(points.T)
    is_feasible = frame.reacher.nearly_holds(values)
    _finish(
        report,
        frame,
        np.vstack([frame.images(frame.seeds), values[: len(frame.region), is_feasible].T]),
        bracketing.has_volume,
        is_measured,
    )


def estimate_on_a_sample(report: Report, polynomials: "Polynomials") -> None:
    enclosure, is_measured = polynomials.enclosure, False
    try:
        image = polynomials.image
    except OverBudgetError:
        report.notes.append("There was no time to estimate the volumes.")
        report.measured["volume"] = float("inf")  # the proved volume takes its place
        return
    volume, scale = float("inf"), enclosure.units.jacobian
    with suppress(OverBudgetError):
        # On the image's own points, the two sampling errors largely cancel in the ratio.
        inside = image.mark(lambda points: enclosure.slack(points) >= 0)
        volume, is_measured = image.weigh(inside), image.is_measured
        report.measured["volume_uncertainty"] = image.uncertainty(inside) * scale
        for _ in range(SEARCHES):
            if not image.search(np.flatnonzero(inside & ~image.reached), SEARCHED):
                break
    most = volume - FEWEST_MISSES * image.grid.cell_volume
    reached = min(image.volume, most) if most > 0 else image.volume
    report.measured |= {"volume": volume * scale, "image_volume": reached * scale}
    report.is_all_of_b = volume > 0.995 * unit_volume(
        len(enclosure.coordinates), enclosure.cell.is_round
    )
    dots = np.vstack([image.dots, image.witnesses.seeds])
    _finish(report, polynomials.frame, dots, image.has_volume, is_measured or image.is_measured)


def _finish(report: Report, frame: Frame, dots: Array, has_volume: bool, is_measured: bool) -> None:
    dots, units = dots[(abs(dots) <= 1 + 1e-7).all(axis=1)], Units(frame.axes, frame.region)
    if not len(dots):
        report.notes.append("No point of the image was found: it may be empty.")
        return
    widths, offsets = np.ptp(dots, axis=0), dots @ units.matrix.T
    extents, sides = np.ptp(offsets, axis=0), 2 * abs(units.matrix).sum(axis=1)
    noise = 1e-14 * sides + 1e-12 * abs(units.to_user(dots)).max(axis=0)  # of a constant output
    looseness = np.where(extents > noise, sides / extents, 1).max()
    dots = np.random.default_rng(0).permutation(dots)
    bins = np.floor((dots - dots.min(axis=0)) / (widths + 1e-300) * DOT_BINS)
    dots = dots[np.sort(np.unique(bins, axis=0, return_index=True)[1])[:MOST_DOTS]]
    digits = DOT_DIGITS + int(-np.log10(widths.min().clip(1e-7, 1)))
    report.measured["witnesses"] = dots.round(digits).tolist()
    if looseness > LOOSE_REGION and frame.space.problem["region"] is None:
        report.notes.append(
            f"B is about {float(f'{looseness:.2g}'):,.0f} times as wide as the points found in "
            "the image. Tighter bounds on the variables may help."
        )
    if not has_volume:
        report.flat_share = report.measured["volume"] / units.jacobian / frame.flat_reference()
        report.notes.append("The image seems to have no volume, so it has no volume error.")
    elif not is_measured:
        report.notes.append("There was no time to estimate the image's volume.")
    elif not report.measured["image_volume"]:
        report.notes.append("The image is too thin, within this enclosure, to estimate its volume.")
