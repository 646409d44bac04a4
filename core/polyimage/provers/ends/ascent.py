"""Local solves that raise ends, and proofs that their points lie in S.

Points are in the unit coordinates of a box that has a column for every input.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.extremes.points import Details, attained_at
from polyimage.checker.rounded.evaluator import IDLE, plain_model
from polyimage.points.gradients import Gradients
from polyimage.points.reaching import Reacher
from polyimage.points.sampling import box_points, sample
from polyimage.proof.ends import Attained, Setting
from polyimage.proof.thickness import thickened
from polyimage.support.arrays import Array, Indices
from polyimage.work import spend

MARGINS = (1e-11, 1e-9, 1e-7, 1e-5)  # by which a point is moved into S, until it is proved there
INWARD = 100  # times that margin: the share of the way to the middle of S
BEYOND = 3.0  # in unit coordinates: as far as the longest step goes
ROOM = 1e-12  # of a value's size, so that it is also proved where sums round differently
ASCENT_STEPS, POLISHING_STEPS, RESTORING_STEPS = 20, 100, 8
POLISHING_WORK, WORK_PER_ENTRY = 1e-4, 1e-9  # of one step of SLSQP, beside its evaluation


class Ascent:
    def __init__(self, setting: Setting) -> None:
        claim, space, graph = setting.claim, setting.space, setting.space.graph
        assert space.box is not None
        self._setting, self._details = setting, Details(claim, graph)
        inputs, model = self._details.model.inputs, self._details.model
        # An input that nothing reads keeps its bounds, or gets some that suit those it has.
        box = model.bounds[:, inputs]
        box = np.where(np.isfinite(box), box, 1 + np.nan_to_num(abs(box[::-1]), posinf=0))
        self._is_read = np.array(space.inputs) != IDLE
        self._columns = np.searchsorted(inputs, np.array(space.inputs)[self._is_read])
        box[:, self._columns] = space.box[:, self._is_read]
        all_inputs = Poly.sum(Poly.variable(v) for v in inputs if v != IDLE)
        # With many outputs the local solver would be slow, so it only keeps points in S.
        self._solver = Reacher(plain_model(claim, graph, [all_inputs]), box)
        # The box's other sides only touch S, and would stop a step that the constraints can bend.
        is_open = np.isinf(model.bounds[:, inputs])
        self._solver.low[is_open[0]], self._solver.high[is_open[1]] = -BEYOND, BEYOND
        rows, self._size = self._solver.rows, claim.size
        with_outputs = plain_model(claim, graph, [*graph.outputs, all_inputs])
        self._rows = Gradients(with_outputs, rows.centre, rows.radius)
        self.dimension = rows.dimension

    def sample(self, count: int, seed: int) -> Array:
        rng = np.random.default_rng(seed)
        starts = box_points(rng, count, self.dimension) * rng.uniform(0.5, 1.2, (count, 1))
        return sample(self._solver, starts, rng)

    def from_inputs(self, inputs: Array) -> Array:
        """From values of the setting's own columns."""
        whole = np.tile(self._solver.rows.centre, (len(inputs), 1))
        whole[:, self._columns] = inputs[:, self._is_read]
        return self._solver.from_inputs(whole).clip(self._solver.low.T, self._solver.high.T)

    def restored(self, points: Array) -> tuple[Array, Array]:
        """Moved into S, and the (k, ends) values there. Those are -inf where that failed."""
        found = self._solver.restore(points, steps=RESTORING_STEPS)
        outputs = self._rows.values(found.points.T)[: self._size].T
        values = np.stack([-outputs, outputs], axis=2).reshape(len(points), 2 * self._size)
        return found.points, np.where(
            found.is_feasible[:, None] & np.isfinite(values), values, -np.inf
        )

    def ascended(self, points: Array, ends: Indices) -> Array:
        """Each point climbs toward its own end, by steps along the gradient and back into S."""
        each, n = np.arange(len(ends)), self.dimension
        points, values = self.restored(points)
        best, lengths = values[each, ends], np.ones(len(ends))
        for _ in range(ASCENT_STEPS):
            slopes = self._rows.with_jacobian(points.T)[1][: self._size * n]
            slopes = slopes.reshape(self._size, n, -1)[ends // 2, :, each]
            slopes = np.nan_to_num(slopes) * (2 * (ends[:, None] % 2) - 1)
            is_held = np.where(
                slopes > 0, points >= self._solver.high.T, points <= self._solver.low.T
            )
            slopes[is_held] = 0
            if not (slopes.any(axis=1) & (lengths > 1e-6)).any():
                break
            steps = slopes * (lengths / (abs(slopes).max(axis=1) + 1e-300))[:, None]
            trials, values = self.restored(points + steps)
            is_better = values[each, ends] > best
            points[is_better], best[is_better] = trials[is_better], values[each, ends][is_better]
            lengths = np.minimum(lengths * np.where(is_better, 2, 0.25), 2)
        return points

    def polished(self, point: Array, end: int, accuracy: float) -> Array:
        """By SLSQP, which converges where the ascent only crawls. It may end outside S."""
        from scipy.optimize import minimize  # it is slow to load

        rows, model, n = self._rows, self._solver.model, self.dimension
        offset = self._size  # the solver's own rows come so much later here

        @lru_cache(maxsize=1)
        def at(key: bytes) -> tuple[Array, Array]:
            afford()
            spend(POLISHING_WORK + WORK_PER_ENTRY * n * n * (n + rows.count))
            values, entries = rows.with_jacobian(np.frombuffer(key)[:, None])
            jacobian = np.zeros((rows.count, n))
            jacobian[rows.rows, rows.columns] = entries[:, 0]
            return np.nan_to_num(values[:, 0], nan=-1e30).clip(-1e30, 1e30), np.nan_to_num(jacobian)

        def constraint(kind: str, own: slice) -> dict[str, Any]:
            own = slice(offset + own.start, offset + own.stop)
            scales = 1 / np.maximum(np.linalg.norm(at(point.tobytes())[1][own], axis=1), 1)
            return {
                "type": kind,
                "fun": lambda x: at(x.tobytes())[0][own] * scales,
                "jac": lambda x: at(x.tobytes())[1][own] * scales[:, None],
            }

        slope = float(np.linalg.norm(at(point.tobytes())[1][end // 2]))
        scale = (-1 if end % 2 else 1) / (max(slope, accuracy) or 1.0)
        kinds = ("ineq", model.inequalities), ("eq", model.equalities)
        found = minimize(
            lambda x: scale * at(x.tobytes())[0][end // 2],
            point,
            jac=lambda x: scale * at(x.tobytes())[1][end // 2],
            method="SLSQP",
            bounds=np.hstack([self._solver.low, np.maximum(self._solver.high, self._solver.low)]),
            constraints=[constraint(kind, own) for kind, own in kinds if own.start < own.stop],
            options={"maxiter": POLISHING_STEPS, "ftol": max(abs(scale) * accuracy, 1e-15)},
        )
        return np.where(np.isfinite(found.x), found.x, point)

    def proved(
        self, points: Array, ends: Indices, enough: Array, middle: Array
    ) -> dict[int, Attained]:
        """For as many of the ends as can be, a point of S next to theirs.

        If the first try does not attain `enough`, each wider margin is tried in two ways. At a
        sharp corner of S the local solver finds no way in, but a step toward `middle` may.
        """
        proved = self._best_of(self._moved_in(points, MARGINS[0]), ends)
        is_short = np.array(
            [end not in proved or attained_at(proved[end].point, end) < enough[end] for end in ends]
        )
        if is_short.any():
            points, margins = points[is_short], np.repeat(MARGINS, is_short.sum())[:, None]
            points = np.tile(points, (len(MARGINS), 1))
            inward = points + INWARD * margins * (middle - points) * ~self._solver.model.whole
            tried = np.vstack(
                [inward, self._moved_in(points, margins), self._moved_in(inward, margins)]
            )
            proved |= self._best_of(tried, np.resize(ends[is_short], len(tried)))
        return proved

    def _moved_in(self, points: Array, margins: Array | float) -> Array:
        aims, weights = np.zeros((len(points), 1)), np.ones((len(points), 1, 1))
        return self._solver.reach(points, aims, weights, margins, rounds=0).points

    def _best_of(self, points: Array, ends: Indices) -> dict[int, Attained]:
        corners, thickness = thickened(self._solver, points[:, None], 1)
        tops, is_proved = self._details.on(corners, thickness)
        is_proved &= np.isfinite(tops).all(axis=(1, 2))
        tops += ROOM * abs(tops).max(axis=2, keepdims=True)
        order = np.argsort(-tops[np.arange(len(ends)), ends // 2, 1 - ends % 2])  # the best last
        rows = {int(ends[row]): row for row in order[is_proved[order]]}
        patches = np.hstack([corners, thickness])
        return {
            end: Attained(self._setting, patches[row], self._details.point(tops[row]))
            for end, row in rows.items()
        }
