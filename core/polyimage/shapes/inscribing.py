"""A box, a polytope or an ellipsoid within a result's image."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy.spatial import KDTree, QhullError

from polyimage.checker.rounded.pieces import Pieces, faces_of_b
from polyimage.errors import ProblemError
from polyimage.points.volume import even_points
from polyimage.shapes.convex import (
    RAYS,
    ROOM,
    Asked,
    Data,
    box_around,
    draft_of,
    precision_for,
    rows_of,
    starts_for,
)
from polyimage.shapes.drafts import Draft, Faces, View
from polyimage.shapes.gauges import (
    Boxes,
    Ellipsoids,
    Polytopes,
    directions,
    measured,
    tuned,
)
from polyimage.shapes.image import Image, vertices_of
from polyimage.shapes.polytopes import corners_of
from polyimage.shapes.sealing import Reached, sealed
from polyimage.shapes.selecting import Selecting
from polyimage.shapes.supremum import supremum
from polyimage.support.arrays import Array
from polyimage.support.decimals import from_float

Exits = Callable[[Array, Array], Array]  # from a point along some steps: how many stay in the image
CENTRES = 4  # from which an inner shape is grown
SAMPLES = 20_000  # of B, among which those are sought
ROUNDS = 6  # in which the places where an inner shape sticks out join the points to avoid
SPRAY = (0, 0.003, 0.01, 0.03, 0.1, 0.2)  # angles around each such place
MARCHING_STEPS, BISECTIONS = 48, 12


class Candidate(NamedTuple):
    draft: Draft
    centre: Array
    log_volume: float  # in the unit coordinates


def inner_shape(image: Image, asked: Asked) -> tuple[Data, Data]:
    """The shape and its proof."""
    if image.bracket.inner is None:
        selecting = Selecting(image)
        found = _grown(image, asked, selecting.middle(), selecting.exits, np.zeros((0, image.size)))
        assert isinstance(found.draft, Faces)
        return selecting.proved(found.draft, found.centre)
    reached = sealed(image)
    obstacles, exits = vertices_of(reached.outside), _exits_of_inner_set(reached)
    candidates = [
        _grown(image, asked, at, exits, obstacles) for at in _deep_points(reached, obstacles)
    ]
    best = max(candidates, key=lambda each: each.log_volume)
    return _within_inner_set(reached, best.draft, best.centre)


def centred_box(image: Image, centre: list[fmpq], widths: list[fmpq]) -> tuple[Data, Data]:
    """The largest multiple of these half-widths that can be proved to fit."""
    draft, at = box_around(centre, widths, is_centred=True), image.to_unit(centre)
    if image.bracket.inner is None:
        return Selecting(image).proved(draft, at)
    reached = sealed(image)
    if not reached.holds(at[None])[0]:
        where = (
            "near its edge: solve with a smaller tolerance"
            if image.may_hold(at[None])[0]
            else "outside the image"
        )
        raise ProblemError(f"the center is not in the inner set. It lies {where}")
    return _within_inner_set(reached, draft, at)


def _within_inner_set(reached: Reached, draft: Draft, centre: Array) -> tuple[Data, Data]:
    image, gauges = reached.image, draft.gauges()
    negated = image.in_units([-gauge for gauge in gauges])
    outside = Pieces.joined([reached.outside, faces_of_b(image.size)])
    # The gauge's own scale is open if the user gave the widths.
    points = vertices_of(outside)
    rough = float(-negated.on(points, 0 * points).value.min(axis=0).max())
    level = -supremum(outside, negated, precision_for(image) * rough) - ROOM * rough
    if not level > 0:
        raise ProblemError(
            "the inner set is too thin to hold this shape: solve with a smaller tolerance"
        )
    proof = {
        "point": [str(from_float(at)) for at in centre],
        "implied": [],
        "cells": None,
        "seals": reached.data,
    }
    return draft.to_data([level] * len(gauges), -1), proof


def _deep_points(reached: Reached, obstacles: Array) -> list[Array]:
    """Points of the inner set that are far from its edge, and from each other."""
    image = reached.image
    bracket, inner = image.bracket, image.bracket.inner
    assert inner is not None
    cells = bracket.partition.leaves[inner.leaves]
    points = np.vstack([2 * even_points(SAMPLES, image.size) - 1, bracket.partition.centre[cells]])
    if not len(points := points[reached.holds(points)]):
        raise ProblemError(
            "the inner set is too thin to hold a shape: solve with a smaller tolerance"
        )
    view = View.of(np.vstack([points, obstacles[:: 1 + len(obstacles) // 10]]), points.mean(axis=0))
    seen = view.seen(points)
    depths = np.minimum(
        KDTree(view.seen(obstacles)).query(seen)[0],
        KDTree(view.seen(_on_faces(image.size))).query(seen)[0],
    )
    chosen: list[int] = []
    while len(chosen) < CENTRES and depths.max() > 0:
        chosen.append(best := int(depths.argmax()))
        depths[np.linalg.norm(seen - seen[best], axis=1) <= 1.5 * depths[best]] = 0
    return list(points[chosen or [0]])


def _on_faces(size: int) -> Array:
    rays = directions(RAYS, size)
    return np.asarray(rays / abs(rays).max(axis=1, keepdims=True))


def _exits_of_inner_set(reached: Reached) -> Exits:
    def exits(start: Array, steps: Array) -> Array:
        longest = (np.sign(steps) - start) / steps
        longest = np.where(steps == 0, np.inf, longest).min(axis=1)
        marks = longest[:, None] * np.arange(1, MARCHING_STEPS + 1) / (MARCHING_STEPS - 1e-6)
        points = start + marks[..., None] * steps[:, None]
        is_reached = reached.holds(points.reshape(-1, len(start))).reshape(marks.shape)
        high = marks[np.arange(len(steps)), is_reached.argmin(axis=1)]
        low = high - marks[:, 0]
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_in = reached.holds(start + middle[:, None] * steps)
            low, high = np.where(is_in, middle, low), np.where(is_in, high, middle)
        return np.asarray(high)

    return exits


def _grown(image: Image, asked: Asked, centre: Array, exits: Exits, obstacles: Array) -> Candidate:
    """A shape around this point. It avoids the obstacles, and the points where rays leave."""
    size, view = image.size, View(centre, np.eye(image.size))

    def edge(rays: Array) -> Array:
        steps = rays @ np.linalg.inv(view.matrix).T
        return np.asarray(centre + exits(centre, steps)[:, None] * steps)

    for _ in range(2):  # the rays should be even on the image's own scale
        view = View.of(edge(directions(RAYS // 8, size)), centre)
    points = _nearest_by_direction(view.seen(np.vstack([edge(directions(RAYS, size)), obstacles])))
    family, starts = starts_for(asked, view, image, points)
    if isinstance(family, Polytopes):  # if the image is a polytope too, these are its faces
        starts.append(tuned(family, starts[-1], points, 1).shape)
    fits = [tuned(family, start, points, -1) for start in starts]
    fit = max(fits, key=lambda each: each.log_volume)
    rng = np.random.default_rng(0)
    for _ in range(0 if isinstance(family, Ellipsoids) or size == 1 else ROUNDS):
        corners = _corners(rows_of(family, fit))[: RAYS // len(SPRAY)]
        rays = np.vstack(
            [corners + angle * rng.normal(size=corners.shape) / size**0.5 for angle in SPRAY]
        )
        points = np.vstack([points, view.seen(edge(rays))])
        fits.append(fit)
        fit = tuned(family, fit.shape, points, -1, warm=1)
    # Only these have had their corners tried.
    tried = fits[len(starts) :] or [fit]
    fit = max(
        (measured(family, each.shape, points, -1) for each in tried), key=lambda f: f.log_volume
    )
    if isinstance(family, Ellipsoids):
        centre = centre + np.linalg.solve(view.matrix, fit.shape[-1])
    # A box's volume is counted along its own normals, and any other's in z.
    counted = family.normals[1::2] @ view.matrix if isinstance(family, Boxes) else view.matrix
    log_volume = fit.log_volume - float(np.linalg.slogdet(counted)[1])
    return Candidate(draft_of(asked, family, fit, view, image), centre, log_volume)


def _nearest_by_direction(points: Array) -> Array:
    """A convex shape that avoids these avoids those behind them too."""
    size, lengths = points.shape[1], np.linalg.norm(points, axis=1)
    order = np.argsort(lengths)
    bins = np.rint(points / (lengths[:, None] + 1e-300) * (RAYS / 2) ** (1 / max(size - 1, 1)))
    return np.asarray(points[order[np.unique(bins[order], axis=0, return_index=True)[1]]])


def _corners(rows: Array) -> Array:
    """Of the set where rows · z <= 1, as unit vectors."""
    try:
        corners = corners_of(rows, np.ones(len(rows)), np.zeros(rows.shape[1]))
    except QhullError:
        corners = rows
    corners = corners[np.isfinite(corners).all(axis=1)]
    return np.asarray(corners / np.linalg.norm(corners, axis=1, keepdims=True))
