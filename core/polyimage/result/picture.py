"""What to draw of a result."""

import numpy as np

from polyimage.plots.scene import FrontScene, Scene
from polyimage.result.bracketed_front import Front
from polyimage.result.sets import Sets

THINNEST = 0.012  # of B's half side: a part of the enclosure below this is drawn as a line


def scene_of(sets: Sets, title: str, witnesses: list[list[float]], front: Front | None) -> Scene:
    names, units, planes = tuple(dict(sets.document["problem"]["map"])), sets.units, sets.planes
    boxes, lines, reaches = [], np.zeros((0, 2, 2)), None
    if planes is not None and planes.bracket.inner is not None:
        reaches = planes.surely_reach
    if planes is not None and planes.bracket.data["outer"] is not None:
        with np.errstate(all="ignore"):
            lines = planes.thin_parts(THINNEST) if len(names) == 2 else lines
    elif enclosure := sets.enclosure:
        boxes = [enclosure.unit_box(leaf.ranges) for leaf in enclosure.root.leaves() if leaf.ranges]
    return Scene(
        title,
        names,
        units.offset,
        units.matrix,
        sets.is_round,
        sets.slack,
        np.array(witnesses).reshape(-1, len(names)),
        np.array(boxes).reshape(-1, 2, len(names)),
        FrontScene(tuple(sets.goals), front.bound, front.attained, front.gap) if front else None,
        reaches,
        lines,
    )
