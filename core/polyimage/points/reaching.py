"""The local solver for a model. Points are in the unit coordinates of `Gradients`."""

import numpy as np

from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import middle_and_radius
from polyimage.checker.rounded.quadratic import suits
from polyimage.points.gradients import Gradients
from polyimage.points.local_solver import LocalSolver, Reached, Targets
from polyimage.support.arrays import Array, Mask

NEARLY = 1e-6  # the violation of a constraint that a local solve may leave
FIXED_ROOM = 1e-6  # given to an input that the box all but fixes, so that its equality has a slope
INSET = 1e-11  # from the bounds on the inputs, which a patch must keep strictly


class Reacher(LocalSolver):
    rows: Gradients

    def __init__(self, model: Model, box: Array) -> None:
        """`box` bounds the inputs: its rows are minus the lower bounds, and the upper bounds."""
        middle, radius = middle_and_radius(box)
        room = FIXED_ROOM * np.maximum(abs(middle), 1) * (radius <= INSET * abs(middle))
        rows, box = Gradients(model, middle, radius + room), box + room
        inset = INSET * box.sum(axis=0) + 1e-13 * abs(box).max(axis=0)
        low = (inset - box[0] - rows.centre) / rows.radius
        high = (box[1] - inset - rows.centre) / rows.radius
        equality_count = model.equalities.stop - model.equalities.start
        super().__init__(rows, model.size, equality_count, low, high)
        self.model = model

    def degree_of_forms(self, by_nodes: bool = False) -> int:
        """Of those that bound boxes. Beside the nodes, the second order costs more than it adds."""
        return 2 if suits(self.model) and not by_nodes else 1

    def to_inputs(self, points: Array) -> Array:
        return self.rows.centre + self.rows.radius * points

    def from_inputs(self, inputs: Array) -> Array:
        return (inputs - self.rows.centre) / self.rows.radius

    def nearly_holds(self, values: Array) -> Mask:
        """For (rows, k) values: are all the constraints kept, as well as local solves keep them?"""
        return np.asarray((self.violations(values) < NEARLY).all(axis=0))

    def reach(
        self,
        starts: Array,
        aims: Array,
        weights: Array,
        margins: Array | float = 0.0,
        rounds: int = 16,
    ) -> Reached:
        """Minimise |W (f(x) − aim)| over S. `weights` is W: (k, m, m)."""
        return self.solve(starts, Targets(aims, weights), margins, rounds)
