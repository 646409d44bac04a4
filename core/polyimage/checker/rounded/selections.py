"""Showing that a shape lies in the image, cell by cell, for any number of outputs.

A cell's *selection* is x(e, s) = x₀ + Σ e_j·M_j + Σ s_i·T_i, with e in the cell and s ∈ [-1, 1]^r.
There is one s_i for each *residual*: each output's miss w_j - (centre_j + half_j·e_j), and then
each equality. Fix an e at which the shape's inequalities q_k >= 0 hold. If each residual has the
sign of its s_i where s_i = ±1, then by the theorem of Poincaré and Miranda some s makes them all 0.

The inequalities and the bounds need hold only at such e. So each is shown as g - Σ λ_k·q_k > 0 on
all of the cell, with stored multipliers λ_k >= 0.
"""

import numpy as np

from polyimage.checker.rounded.arrays import Array, Mask
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.exclusion import UnitPolynomials
from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.rounding import up_size


def residual_count(model: Model) -> int:
    return model.size + model.equalities.stop - model.equalities.start


def condition_count(model: Model) -> int:
    """The inputs' lower bounds, their upper bounds, and then the inequalities."""
    return 2 * len(model.inputs) + len(model.is_strict)


class Selections:
    """`table` is (k, 1 + m + r, inputs): x₀, the M_j and the T_i."""

    def __init__(self, model: Model, centre: Array, half: Array, table: Array) -> None:
        self._model, self._cells, self._table = model, (centre, half), table
        self._length = table.shape[1] + model.symbols
        inputs = [Form.settled(np.ascontiguousarray(x), np.zeros(len(table))) for x in table.T]
        self._rows = rows = model.evaluate(inputs)
        self._inputs = [self._form(x.linear, x.error) for x in inputs]
        self.residuals: list[Form] = []
        for j, w in enumerate(rows[: model.size]):
            aim = np.zeros((1 + model.size, len(table)))
            aim[0], aim[1 + j] = centre[:, j], half[:, j]
            terms = [(1, w), (-1, self._form(aim, 0 * aim[0]))]
            self.residuals.append(Form.combination(terms, 0.0, 0.0))
        self.residuals += rows[model.equalities]

    def _form(self, linear: Array, error: Array) -> Form:
        """With every symbol, from one with only the first few."""
        return Form.settled(np.pad(linear, ((0, self._length - len(linear)), (0, 0))), error)

    def are_valid(self, shape: UnitPolynomials, multipliers: Array) -> Mask:
        """`multipliers` is (k, conditions, the shape's inequalities)."""
        model, table = self._model, self._table
        tests = [(multipliers >= 0).all(axis=(1, 2)), np.full(len(table), model.has_room)]
        for i, h in enumerate(self.residuals, start=1 + model.size):
            tests.append(2 * h.linear[i] > up_size(h.size, len(h.linear) + 3))
        tests += [(form.top < 0).any(axis=0) for form in self._rows[model.equalities.stop :]]
        is_whole = (np.rint(table[:, 0]) == table[:, 0]) & (table[:, 1:] == 0).all(axis=1)
        tests.append(is_whole[:, model.integers].all(axis=1))

        given = [
            self._form(np.vstack([value, slopes.T]), rest)
            for value, slopes, rest in zip(*shape.on(*self._cells), strict=True)
        ]
        for g, weights in zip(self._conditions(), multipliers.transpose(1, 2, 0), strict=True):
            if g is not None:
                terms = [(-own, q) for own, q in zip(weights, given, strict=True) if own.any()]
                tests.append(Form.combination([(1, g), *terms], 0.0, 0.0).top[0] < 0)
        return np.asarray(np.all(tests, axis=0))

    def _conditions(self) -> list[Form | None]:
        """None for a bound that is infinite. The others are rounded outward, so move them in."""
        model, conditions = self._model, list[Form | None]()
        for slope, ends in zip((1, -1), model.bounds[:, model.inputs], strict=True):
            for x, end in zip(self._inputs, ends, strict=True):
                room = np.nextafter(end, -np.inf)
                conditions.append(
                    Form.combination([(slope, x)], room, 0.0) if end < np.inf else None
                )
        return [*conditions, *self._rows[model.inequalities]]
