"""The tuning values of the provers of extremes. `engine/schedule.py` explains a promise."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    # Trees of boxes.
    nodes_promise: float = 1.0
    forms_promise: float = 0.3  # they lead mostly on chains and on a few angles
    least_step: float = 0.005  # work
    step_growth: float = 0.5  # a step may take this share of its prover's work so far
    fewest_by_nodes: int = 16  # boxes that are cut in one round
    fewest_by_forms: int = 256  # here a round costs much, however few they are
    most_at_once: int = 4000
    width_power: float = 0.15  # of a side's share of the first box, in its branching score
    toward_optimum: float = 0.4  # of the way from the middle, for a cut that the nodes advise
    idle_row_weight: float = 0.05  # in that score, of a constraint that may fail but does not bind
    most_boxes: int = 800_000  # in a tree, which keeps its proof under 25 MB
    most_numbers: int = 40_000_000  # in its leaves, which keeps them under 1 GB
    pole_work: float = 1.0  # the price of asking why an end is still infinite

    # Convex hulls, stage by stage.
    hulls_promise: float = 1.0
    hulls_work: float = 0.1  # the price of the first pass
    first_side: int = 8  # of the lattice of directions

    # Points.
    points_promise: float = 0.5
    samples: int = 64  # random starts
    candidates: int = 32  # from the boxes that reach furthest, after each of their steps
    most_polished: int = 4  # ends in one step
    most_dense_inputs: int = 120  # for SLSQP, whose steps cost the cube of this


OPTIONS = Options()
