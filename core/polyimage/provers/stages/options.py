"""The tuning values of the stages."""

from dataclasses import dataclass


@dataclass
class Options:
    promise: float = 0.5  # see `engine/schedule.py`

    # Sections through a graph.
    most_inputs: int = 64  # finding them takes about the square of this
    most_entering: int = 3  # inputs at one stage, each of which multiplies its pieces

    # Passes, each finer than the last.
    first_cells: int = 4000  # of a grid
    first_parts: int = 8  # into which an input is cut, when that is first tried
    aim: float = 0.4  # of the tolerance: the excess that they need not go below
    step_work: float = 1.0  # passes are made in one step until they have taken this much
    most_pieces: int = 100_000  # of all of one step's inputs together
    most_first_pieces: int = 10**6  # at the first stage, where no cells multiply them
    largest_grid: int = 2**23  # cells
    longest_side: int = 2**16  # in cells, or in pieces

    # Convex hulls, where the steps are affine. They cut the grids.
    hull_pieces: int = 6  # over the lattice's side: their errors are then alike, for a full turn
    hull_sides: tuple[int, ...] = (8, 16, 32)  # a pass takes the one nearest to half its own
    parts_with_hulls: int = 2  # over the cells along an axis: a part then sweeps about one cell

    # The partition's leaves follow the last grid.
    last_ratio: float = 2.0  # of its cells along an axis, over those of the other grids
    most_leaves: int = 5000
    fitted_share: float = 0.1  # of the stages' own excess, which the planes may add to it


OPTIONS = Options()
