"""The one estimate of the volumes. None of it is proved.

Points are spread evenly over the undecided band, which is the enclosure less the inner set. The
share of them that local solves reach is the share of the band that belongs to the image.
"""

import math
from typing import NamedTuple

import numpy as np

from polyimage.checker.rounded.partition import Partition as CheckedPartition
from polyimage.points.volume import Tried, even_points, try_to_reach
from polyimage.proof.cells import Cells, Fillings
from polyimage.proof.partition import Partition
from polyimage.support.arrays import Array, Indices
from polyimage.support.stopwatch import timing
from polyimage.work import spend_on_arrays

DRAWS, DRAWS_FOR_POLYNOMIALS = 20_000, 2**16
FEWEST_TRIED, MOST_TRIED = 1500, 16384  # targets of local solves, for a problem with few inputs
FEW_INPUTS = 6  # with more, there are fewer targets in proportion
PRECISION = 1.2e-3  # the relative error that the image's volume aims at, or a tenth of a tolerance
ACCURACY = 1e-6  # of the image's extent: a target is reached if it is missed by no more
FEWEST_MISSES = 0.5  # a sample that is all reached shows a small error, but not that there is none
SMALL_IMAGE = 0.05  # of the enclosure: below this, the sample is drawn again nearer the image
POINTS_PER_CELL = 8  # at least, or the cells that hold none could still hold some of the image


class Estimate(NamedTuple):
    """Volumes are in the user's units, and points in the partition's unit coordinates."""

    volume: float  # of the enclosure
    uncertainty: float  # its standard error
    image: float
    missed: Array  # points of the enclosure that were not reached, each for an equal part of it
    reached: Array  # points of the image

    @property
    def error(self) -> float:
        return self.volume / self.image - 1 if self.image else math.inf


class _Band(NamedTuple):
    """A sample of it. Volumes are shares of B."""

    points: Array
    weights: Array  # which sum to 1
    cells: Indices  # for each point, its row of `strata`
    strata: Cells
    volume: float
    uncertainty: float


@timing("measure")
def estimate(partition: Partition, tolerance: float, has_volume: bool = True) -> Estimate:
    band, scale = _sample_band(partition), partition.whole_volume
    inner = float(partition.inner.sum())
    volume, uncertainty = (inner + band.volume) * scale, band.uncertainty * scale
    if not has_volume or not len(band.points):
        return Estimate(volume, uncertainty, inner * scale, band.points, band.points[:0])
    count = _sample_size(partition, band.volume / (inner + band.volume), tolerance)
    points, weights, cells = band.points[:count], band.weights[:count], band.cells[:count]
    tried = _try_in_band(partition, band.strata, points, cells)
    share = float(np.average(tried.is_reached, weights=weights))
    image = inner + band.volume * min(share, 1 - FEWEST_MISSES / len(points))
    if image < SMALL_IMAGE * (inner + band.volume) and len(partition.frame.seeds):
        image = max(inner, _volume_near_witnesses(partition, tried.images, count))
    missed, reached = points[~tried.is_reached], points[tried.is_reached]
    return Estimate(volume, uncertainty, image * scale, missed, reached)


def _sample_size(partition: Partition, band_share: float, tolerance: float) -> int:
    """With n even points, the error of a volume falls about as n^(-2/3)."""
    wanted = (0.5 * band_share / min(PRECISION, tolerance / 10)) ** 1.5
    scale = min(FEW_INPUTS / partition.frame.reacher.rows.dimension, 1)
    most = MOST_TRIED * scale if len(partition.frame.region) > 1 else 0  # on a line, as 1/n
    return max(int(max(min(wanted, most), FEWEST_TRIED) * scale), 50)


def _sample_band(partition: Partition) -> _Band:
    strata, is_held = partition.leaves, partition.outer > 0
    size = len(partition.frame.region)
    if (splits := partition.measuring_splits) is not None:
        tree, model = CheckedPartition(size, splits), partition.frame.reacher.model
        centre, half = tree.centre[tree.leaves], tree.half[tree.leaves]
        no_points = np.zeros((len(half), 0, 0))
        strata = Cells.unbounded(centre, half, no_points, Fillings.none(model, len(half)))
        is_held = partition.enclosed_volumes(centre, half) > 0
    shares = (strata.outer_share - strata.inner.share).clip(0) * is_held
    ends = (shares * strata.half.prod(axis=1)).cumsum()
    nothing = np.zeros((0, size)), np.zeros(0), np.zeros(0, dtype=np.int64), strata
    if not (total := float(ends[-1])) > 0:
        return _Band(*nothing, 0.0, 0.0)
    count = DRAWS_FOR_POLYNOMIALS if partition.has_programs else DRAWS
    spend_on_arrays(30 * size, count * (size + 1))
    cells = np.searchsorted(ends, even_points(count, 1)[:, 0] * total)
    # Often only the first points are tried, so those are evenly spread by themselves too.
    draws = np.vstack([_even_in_each(part, size) for part in np.split(cells, [FEWEST_TRIED])])
    places, lengths = _across_the_band(strata, cells, draws)
    points, weights = strata.centre[cells] + strata.half[cells] * places, lengths / shares[cells]
    if not weights.any():  # the band is in slivers that no line met
        return _Band(*nothing, total, total)
    weights, is_kept = weights / weights.sum(), weights > 0
    is_kept[is_kept] = partition.polynomials_allow(points[is_kept])
    if not (share := float(np.average(is_kept, weights=weights))):  # exactly 1 if all are
        return _Band(*nothing, 0.0, 0.0)
    uncertainty = total * float(np.linalg.norm(weights * (is_kept - share)))
    kept = points[is_kept], weights[is_kept] / share, cells[is_kept]
    return _Band(*kept, strata, total * share, uncertainty)


def _even_in_each(cells: Indices, size: int) -> Array:
    """A point of [0, 1)^size for each entry. Those of one cell are evenly spread by themselves."""
    order = np.argsort(cells, kind="stable")
    points = np.empty((len(cells), size))
    points[order] = even_points(len(cells), size)  # any stretch of the sequence is even
    return points


def _across_the_band(leaves: Cells, cell: Indices, draws: Array) -> tuple[Array, Array]:
    """On a line through each of these cells: a point of the band, and the band's length there.

    The band may be far thinner than its cells, so plain points of a cell would all miss it.
    """
    inner, each, size = leaves.inner, np.arange(len(cell)), leaves.half.shape[1]
    has_plane = np.isfinite(leaves.offsets).any(axis=1)
    axis = np.where(has_plane, abs(leaves.normal).argmax(axis=1), inner.axis)[cell]
    places = 2 * draws - 1
    places[each, axis] = 0

    def cut(ends: Array, normal: Array, limits: Array) -> Array:
        """The part of each line between these ends that also lies in a slab."""
        slope = np.where(normal[each, axis] == 0, 1e-300, normal[each, axis])
        own = (limits.T - (normal * places).sum(axis=1)) / slope
        low, high = np.where(slope > 0, own, own[::-1]).clip(*ends)
        return np.array([low, np.maximum(low, high)])

    outer = within = cut(np.array([[-1.0], [1.0]]), leaves.normal[cell], leaves.offsets[cell])
    if inner.share.any():
        normal, limits = (part[cell] for part in inner.seen_from(leaves.centre, leaves.half))
        for j in range(size):
            own = np.where((inner.axis[cell] == j)[:, None], normal, np.eye(size)[j])
            within = cut(within, own, limits[:, j])
    skipped = np.where(inner.share[cell] > 0, within[1] - within[0], 0)
    lengths = (outer[1] - outer[0] - skipped).clip(0)
    at = outer[0] + lengths * draws[each, axis]
    places[each, axis] = at + skipped * (at > within[0])
    return places, lengths


def _try_in_band(partition: Partition, strata: Cells, targets: Array, cells: Indices) -> Tried:
    """First from the nearest witness of the target's own cell, and then from another."""
    frame, half, starts = partition.frame, strata.half[cells], []
    if len(partition.leaves) > 1:
        known, each = strata.points[cells], np.arange(len(cells))
        images = frame.images(known.reshape(-1, known.shape[2])).reshape(*known.shape[:2], -1)
        distances = abs((images - targets[:, None]) / half[:, None]).sum(axis=2)
        nearest = np.nan_to_num(distances, nan=np.inf).argmin(axis=1)
        starts = [known[each, nearest], known[each, each % known.shape[1]]]
    thickness = (strata.outer_share - strata.inner.share)[cells, None].clip(1e-12) * half
    accuracy = np.minimum(thickness / 100, ACCURACY * frame.extents())
    return try_to_reach(frame.reacher, targets, accuracy, starts, frame.seeds)


def _volume_near_witnesses(partition: Partition, images: Array, count: int) -> float:
    """For an image that is small or thin, as a share of B.

    The sample is drawn from the cells of a grid that hold known points of the image. Its solves
    give more such points, and the grid is made finer until a fair share of the sample is reached.
    """
    frame, size = partition.frame, len(partition.frame.region)
    images = np.vstack([frame.images(frame.seeds), images]).clip(-1, 1)
    corner, side = images.min(axis=0), np.ptp(images, axis=0) * (1 + 1e-9) + 1e-300
    draws, volume = even_points(count, size + 1), 0.0
    accuracy = np.tile(ACCURACY * frame.extents(), (count, 1))
    while True:
        cells = np.unique(np.floor((images - corner) / side), axis=0)
        if len(cells) > max(len(images) / POINTS_PER_CELL, 1):
            return volume
        chosen = cells[(draws[:, -1] * len(cells)).astype(int)]
        targets = corner + side * (chosen + draws[:, :-1])
        tried = try_to_reach(frame.reacher, targets, accuracy, [], frame.seeds)
        share = float(np.mean(tried.is_reached & partition.polynomials_allow(targets)))
        volume = share * len(cells) * float(np.prod(side / 2))
        if share > SMALL_IMAGE or side.min() < 10 * accuracy.min():
            return volume
        images, side = np.vstack([images, tried.images.clip(-1, 1)]), side / 4
