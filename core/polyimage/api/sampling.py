"""`sample_image`: points of the image, for heuristics and for pictures."""

import numpy as np

from polyimage.api.running import require_problem
from polyimage.checker.extremes.subject import everywhere
from polyimage.engine.settings import whole_number
from polyimage.points.sampling import box_points, sample
from polyimage.problem.model import Problem
from polyimage.proof.frame import around_witnesses
from polyimage.proof.units import Units
from polyimage.result.searching import bounded_space
from polyimage.support.arrays import Array
from polyimage.support.threads import single_thread

TRIES = 5  # each of which starts as many local solves as there are to be points


def sample_image(problem: Problem, count: int = 1000, seed: int = 0) -> Array:
    """A row for each of `count` points of f(S), or fewer if S is hard to find. Nothing is proved.

    They are images of random points that were moved into S, so many lie on its boundary.
    """
    require_problem("sample_image", problem)
    count, rng = whole_number("count", count) or 1, np.random.default_rng(seed)
    with single_thread(), np.errstate(all="ignore"):
        space = bounded_space(Problem._from_data(everywhere(problem._to_data())))
        frame = around_witnesses(space)
        images = np.zeros((0, len(problem.outputs)))
        for _ in range(TRIES):
            if len(images) < count:
                starts = box_points(rng, count, frame.reacher.rows.dimension)
                images = np.vstack([images, frame.images(sample(frame.reacher, starts, rng))])
    units = Units(frame.axes, frame.region)
    return np.asarray(units.offset + images[:count] @ units.matrix.T)
