"""Choose the points at which a text and its source are compared."""

from collections.abc import Sequence

import numpy as np

from polyimage.problem.agreement.program import Constraint, Program
from polyimage.problem.agreement.sampling import MOST_CORNERS, Box, later_states
from polyimage.problem.agreement.search import Effort, Search
from polyimage.problem.agreement.text import ProblemText

# A long text gets fewer points and passes, so that the check stays within seconds.
OPERATIONS_IN_ALL_PASSES = 40_000
OPERATIONS_AT_ALL_POINTS = 1_000_000
MOST_PASSES = 100
RANDOM_POINTS = 64
FEWEST_POINTS, MOST_POINTS = 8, 1000  # of one sort
FOLLOWED_TRAJECTORIES = 16


def choose_points(
    problem: ProblemText,
    program: Program,
    box: Box,
    conditions: Sequence[Sequence[Constraint]],
    generator: np.random.Generator,
) -> np.ndarray:
    size = len(program.operations)
    most = int(np.clip(OPERATIONS_AT_ALL_POINTS // size, FEWEST_POINTS, MOST_POINTS))
    passes = min(OPERATIONS_IN_ALL_PASSES // size, MOST_PASSES)

    random = box.random_points(min(RANDOM_POINTS, most), generator)
    points = np.vstack([random, box.corners(min(MOST_CORNERS, most), generator)])
    if problem.steps:
        states = later_states(
            program,
            box,
            generator.permutation(points)[:FOLLOWED_TRAJECTORIES],
            replaced=[problem.variables.index(name) for name in problem.outputs],
            disturbances=[problem.variables.index(name) for name in problem.disturbances],
            steps=min(problem.steps, 1 + OPERATIONS_IN_ALL_PASSES // size),
            generator=generator,
        )
        box = box.including(states)
        points = np.vstack([points, generator.permutation(states)[: len(random)]])

    found = Search(program, conditions, box, Effort(passes, most), generator).points(points)
    seen = {point.tobytes() for point in points}
    distinct = {point.tobytes(): point for point in found}
    fresh = [point for key, point in distinct.items() if key not in seen]
    return np.vstack([points, *fresh[:most]])
