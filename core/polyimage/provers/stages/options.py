"""The tuning values of the stages."""

from dataclasses import dataclass


@dataclass
class Options:
    promise: float = 0.5  # see `engine/schedule.py`

    # The one fine pass.
    pass_work: float = 6.0  # at most, as predicted; `verify` repeats it
    most_boxes: float = 1.5e6  # in one step of the chain
    aim: float = 0.4  # of the tolerance: the excess that it need not go below
    most_parts: int = 64  # into which one disturbance is cut
    most_pieces: int = 100_000  # of all the disturbances together

    # The three coarse passes that predict it.
    trial_ratio: float = 16  # times fewer boxes than the fine pass has
    fewest_cells: int = 100
    tried_parts: int = 8
    trial_work: float = 5.0  # for all three, after which they are given up

    # The partition's leaves follow the last grid.
    most_leaves: int = 5000
    fitted_excess: float = 0.004  # over the marked cells' volume, which they may leave


OPTIONS = Options()
