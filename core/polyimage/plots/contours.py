"""The outline of a two-dimensional enclosure."""

from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.path import Path

from polyimage.plots.probing import (
    Mask,
    dilate,
    grid_nodes,
    in_enclosure,
    snap_to_boundary,
    witnesses_in_region,
)
from polyimage.plots.scene import Array, Scene

_BLOCKS = 128  # along each axis
_SPLIT = 5  # nodes along each side of a block


def enclosure_path(scene: Scene, window: Array) -> Path:
    """The enclosure within a (2, 2) box, both in unit coordinates.

    A coarse grid is refined only where it changes sign or holds a witness, so that thin parts
    and small pieces show at little cost.
    """
    step = (window[1] - window[0]) / (_BLOCKS * _SPLIT - 1)
    middles = grid_nodes((_BLOCKS, _BLOCKS)) * _SPLIT + _SPLIT // 2
    coarse = in_enclosure(scene, window[0] + step * middles).reshape(_BLOCKS, _BLOCKS)

    blocks = np.floor((witnesses_in_region(scene) - window[0]) / (step * _SPLIT))
    blocks = blocks[((blocks >= 0) & (blocks < _BLOCKS)).all(axis=1)].astype(int)
    witnessed = np.zeros_like(coarse)
    witnessed[tuple(blocks.T)] = True
    is_near_outside = dilate(~np.pad(coarse, 1))[1:-1, 1:-1]
    is_unsure = dilate(dilate(coarse | witnessed)) & is_near_outside

    inside = coarse.repeat(_SPLIT, axis=0).repeat(_SPLIT, axis=1)
    nodes = np.argwhere(is_unsure)[:, None] * _SPLIT + grid_nodes((_SPLIT, _SPLIT)).astype(int)
    nodes = nodes.reshape(-1, 2)
    inside[tuple(nodes.T)] = in_enclosure(scene, window[0] + step * nodes)

    inside = np.pad(inside, 1)
    path = level_path(inside, 0.5)
    vertices = snap_to_boundary(scene, np.asarray(path.vertices), inside, window[0] - step, step)
    return Path(vertices, path.codes)


def level_path(values: Array | Mask, level: float) -> Path:
    """Where a grid's values are above the level, in grid indices. Its border must be below."""
    generator = contour_generator(z=values.T, fill_type="ChunkCombinedCode")
    chunks: Any = generator.filled(level, np.inf)
    (vertices,), (codes,) = chunks
    return Path(np.empty((0, 2))) if vertices is None else Path(vertices, codes)
