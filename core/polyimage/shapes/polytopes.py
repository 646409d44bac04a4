"""The corners and the volume of a set rows · x <= limits."""

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

from polyimage.support.arrays import Array


def corners_of(rows: Array, limits: Array, inside: Array) -> Array:
    if rows.shape[1] == 1:
        ends = limits / rows[:, 0]
        return np.array([[ends[rows[:, 0] < 0].max()], [ends[rows[:, 0] > 0].min()]])
    return np.asarray(HalfspaceIntersection(np.column_stack([rows, -limits]), inside).intersections)


def volume_of(rows: Array, limits: Array) -> float:
    lengths = np.linalg.norm(rows, axis=1)
    rows, limits, size = rows / lengths[:, None], limits / lengths, rows.shape[1]
    with_radius = np.column_stack([rows, np.ones(len(rows))])
    largest_ball = linprog(-np.eye(size + 1)[-1], with_radius, limits, bounds=(None, None))
    corners = corners_of(rows, limits, largest_ball.x[:-1])
    return float(np.ptp(corners) if size == 1 else ConvexHull(corners, qhull_options="QJ").volume)
