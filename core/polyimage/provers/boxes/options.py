"""The tuning values of the boxes. Lengths are in a cell's units, in which it is [-1, 1]^m."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    promise: float = 1.0  # see `engine/schedule.py`; the highest, since the enclosure comes first

    # The region B.
    region_slack: float = 0.01  # by how much a side may stand off the witnesses, in half sides
    region_work: float = 1.5  # after which finite bounds are taken as they are
    chain_work: float = 8.0  # after which a chain is left to the stages, if it suits them
    most_nodes: int = 400  # for `provers/nodes`, in which a box costs about their cube
    rounding_room: float = 8  # times the width that the checker's bounds have at a single point

    # The most boxes that are halved at once. Past that, splitting the cell gains more.
    boxes_for_a_cell: int = 600
    boxes_for_a_side: int = 1500  # of B
    boxes_for_a_part: int = 200  # of a sum, for one plane

    # The search for one plane.
    rounds_per_input: int = 24  # of halving
    width_power: float = 0.15  # of a side's share of the first box, in its branching score
    wrong_row_weight: float = 0.3  # in that score, of the curvature of a row that a point violates
    toward_optimum: float = 0.4  # of the way from the middle, for a cut that the nodes advise
    curvature: float = 0.25  # a plane's slack is about what an edge this curved costs anyway
    most_slack: float = 0.25

    # Probing a cell by local solves.
    overshoot: float = 0.06  # they aim this far beyond its corners
    missed: float = 0.01  # a corner further than this from the image counts as outside it

    # A sum's planes follow its convex hull. Boxes of all the inputs then carve out the dents.
    hull_nearby: float = 4.0  # a plane that touches the image this near to its cell is sharp

    # Steps and batches, in work.
    least_step: float = 1.0  # a step may always take this much
    step_growth: float = 0.7  # and else this share of the work that its prover has had
    overrun: float = 2  # times a batch's predicted work: its search then leaves the rest for later
    batch_work: float = 1.0  # smaller batches spend their time in the interpreter


OPTIONS = Options()
