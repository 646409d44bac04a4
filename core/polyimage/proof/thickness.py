"""A patch must cross each equality, so it is thickened along a direction for each."""

import numpy as np

from polyimage.checker.rounded.inner import Patches
from polyimage.points.reaching import Reacher
from polyimage.support.arrays import Array

THICKER = 1.5  # than an equality's largest value on the flat patch


def thickened(reacher: Reacher, points: Array, pieces: int, degree: int = 1) -> tuple[Array, Array]:
    """(k, corners, n) points as corners for the checker, and a direction for each equality."""
    model, rows = reacher.model, reacher.rows
    count, equalities = len(points), model.equalities.stop - model.equalities.start
    low, high = reacher.to_inputs(reacher.low.T), reacher.to_inputs(reacher.high.T)
    corners = reacher.to_inputs(points)
    if points.shape[1] > 1:  # fewer bits, which compress well
        spread = np.ptp(points, axis=1).max(axis=1)[:, None, None] * rows.radius
        unit = np.ldexp(1.0, np.frexp(spread)[1] - 22)
        corners = (np.rint(corners / unit) * unit).clip(low, high)
    corners = np.where(model.integers, np.rint(corners), corners)
    thickness = np.zeros((count, equalities, points.shape[2]))
    if not equalities:
        return corners, thickness
    jacobian = rows.with_jacobian(points.mean(axis=1).T)[1] / rows.scales[rows.rows]
    slopes = np.nan_to_num(reacher.equations.dense(jacobian)[model.equalities]).transpose(2, 0, 1)
    # An input that stands at one of its bounds should not be the one to give way.
    bounds = model.bounds[:, model.inputs]
    room = np.minimum(corners.min(axis=1) + bounds[0], bounds[1] - corners.max(axis=1))
    room = (room / rows.radius).clip(1e-4, 0.05)[:, None]
    scale = abs(slopes).max(axis=2, keepdims=True) + 1e-300
    steps = np.linalg.pinv(slopes / scale * room).mT * room / scale * rows.radius
    forms = Patches(model, corners, thickness, pieces, degree).rows[model.equalities]
    sizes = np.array(
        [
            (h.size + 1e3 * h.error * (points.shape[1] == 1)).reshape(-1, count).max(axis=0)
            for h in forms
        ]
    ).T
    thickness = np.nan_to_num(THICKER * sizes[..., None] * steps * ~model.whole, posinf=0, neginf=0)
    thickness = thickness.clip(-rows.radius, rows.radius).astype(np.float32).astype(float)
    inset = 1.001 * abs(thickness).sum(axis=1, keepdims=True) + 1e-12 * abs(corners)
    return np.minimum(np.maximum(corners, inset - bounds[0]), bounds[1] - inset), thickness
