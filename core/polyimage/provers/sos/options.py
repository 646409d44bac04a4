"""The tuning values of the SOS programs. Costs are in work, as `programs/cost.py` predicts it."""

from dataclasses import dataclass


@dataclass
class Options:
    promise: float = 0.5  # see `engine/schedule.py`

    # Bounds on the variables, and on B.
    price_per_operation: float = 0.03  # of a chain or a long sum, on top of `bounding_work`
    tightening_price: float = 1.0
    # Once another prover has bounded the image, these steps are given up after so much work.
    bounding_work: float = 2.0  # if that was too little, it tries again with `growth` times more
    tightening_work: float = 4.0
    worth_resuming: float = 0.5  # it goes on if B shrank to this share of its volume
    tightening_work_when_settled: float = 0.5  # when only a polynomial to show is still wanted
    chain_tightening_work: float = 15.0  # for names and steps, which gain little from it
    chain_setup_work: float = 5.0  # with no limit, a chain that takes longer is refused
    smaller_region: float = 0.25  # of the enclosure: with a B this small, the boxes start again
    smaller_range: float = 1e-3  # and with a variable's range this small, if there is no inner set

    # One polynomial for all of B. Each step may take a program that costs this much.
    ladder: tuple[float, ...] = (0.5, 1.5, 4.5, 13.5)
    growth: float = 3
    few_variables: int = 4  # with no more, cells gain faster than a second rung would

    # Cells.
    cell_work: float = 0.25  # for a cell's program, at first: small ones gain most for their work
    cells_to_double: int = 20  # with so many cells it is twice that, so orders rise as sizes fall
    worth_raising: float = 4  # a cell is solved again, not split, at this many times its last work
    share_of_excess: float = 0.7  # that one step takes on
    negligible_cells: int = 200  # a half needs no program if so many like it would be tight enough
    most_cells: int = 4000  # each adds its identities to the file
    smallest_side: float = 1e-5  # of B's
    loose_side: float = 0.2  # in half sides: a side moves in if the image stops this far short

    # The choice among programs. `measure` is the tightest and best conditioned, and a sparse
    # program is the loosest: these are what that is worth, in orders.
    measure_worth: float = 1.1
    sparse_cost: float = 0.5
    dense_worth: float = 2  # a dense program is preferred up to this many times a sparse one's cost
    highest_order: int = 14  # unless one is named; past it, doubles no longer support the solve

    # Margins, which a proof adds to the polynomial to cover the solver's residual.
    margin_worth_a_retry: float = 1e-5  # a good proof's is a thousand times smaller
    retries: tuple[tuple[float, float], ...] = ((1e-6, 0.3), (1e-5, 1.0))  # reserve, and spread
    largest_margin: float = 1e-3  # beyond it, another program is tried


OPTIONS = Options()
