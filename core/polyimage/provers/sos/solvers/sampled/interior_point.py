"""Mehrotra's predictor-corrector method with Nesterov-Todd scaling.

minimise bᵀc          subject to   Σ_j A_kj(X_kj) = T_k c + t_k,   X ⪰ 0
maximise -Σ t_kᵀλ_k   subject to   Σ_k T_kᵀλ_k = b,   Z_kj = A_kjᵀ(λ_k) ⪰ 0
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polyimage.checker.budget import afford
from polyimage.engine.budget import must_wrap_up
from polyimage.provers.sos.programs.solution import SolveError, Status
from polyimage.provers.sos.solvers import Limits
from polyimage.provers.sos.solvers.sampled.cone import Cone, diagonals
from polyimage.provers.sos.solvers.sampled.iterate import Direction, Iterate
from polyimage.provers.sos.solvers.sampled.pointwise import SampledIdentity
from polyimage.support.arrays import Array
from polyimage.support.threads import Team
from polyimage.work import spend

MOST_ITERATIONS = 90
PATIENCE = 5  # iterations without a better iterate
FEASIBILITY_WEIGHT = 300  # a proof can repair only a residual far below the reserve


@dataclass
class Outcome:
    status: Status
    free: Array
    factors: list[list[Array]]  # of each X
    error: float
    iterations: int


def minimize(
    identities: Sequence[SampledIdentity], cost: Array, limits: Limits, team: Team, work: float
) -> Outcome:
    """The best iterate, whether or not it converged. `work` is that of one iteration."""
    best, is_careful, expected = None, False, np.inf
    gap = limits.options.get("gap", limits.gap)
    gap_weight = limits.reserve / gap  # so that both goals are met when error < reserve
    allowed = 0.1 * limits.reserve / FEASIBILITY_WEIGHT
    try:
        state = Iterate(identities, cost, team)
        for iteration in range(limits.options.get("max_iter", MOST_ITERATIONS)):
            gap_error = gap_weight * state.suboptimality
            error = float(np.max([gap_error, FEASIBILITY_WEIGHT * state.infeasibility]))
            if limits.options.get("verbose"):
                _log(iteration, state, cost)
            if best is None or error < best.error:
                best = Outcome("inaccurate", state.free, state.factors(), error, iteration)
            spend(work)
            afford()
            if error < limits.reserve or must_wrap_up():
                best.status = "optimal" if error < limits.reserve else "stopped"
                break
            # Near the end the Newton system may lose its accuracy, and feasibility does not return.
            has_stalled = gap_error < 0.3 * best.error < 1e-3 and iteration > best.iterations + 1
            patience = PATIENCE if best.error < 1e-2 else 4 * PATIENCE
            if not np.isfinite(error) or has_stalled or iteration > best.iterations + patience:
                break
            # Checking a direction costs, so it starts when steps first miss what they promise.
            slip = state.infeasibility - expected
            is_careful |= slip > max(allowed, 1e-5 * state.gap) or gap_error < 4 * limits.reserve
            primal = _step(state, gap, allowed if is_careful else None)
            expected = (1 - primal) * state.previous_infeasibility
    except np.linalg.LinAlgError:
        pass
    if best is None or not np.isfinite(best.error):
        raise SolveError("the interior-point method could not start")
    return best


def _log(iteration: int, state: Iterate, cost: Array) -> None:
    if iteration == 0:
        print("sampled: iteration        objective  suboptimality  infeasibility")
    print(
        f"{iteration:18d}  {cost @ state.free:15.8e}  {state.suboptimality:13.2e}  "
        f"{state.infeasibility:13.2e}",
        flush=True,
    )


def _step(state: Iterate, least_gap: float, allowed_residual: float | None) -> float:
    """Returns the primal step length."""
    state.factor()
    affine = state.direction(
        [-cone.diagonal(cone.v) for cone in state.cones], [-x for x in state.lefts]
    )
    primal, dual = (min(1.0, length) for length in _step_lengths(state, affine, is_affine=True))
    products = state.each(lambda cone, dX, dZ: dX @ dZ, affine.X, affine.Z)
    predicted = state.gap
    for cone, dX, dZ, product in zip(state.cones, affine.X, affine.Z, products, strict=True):
        predicted += np.vdot(cone.v, primal * diagonals(dX) + dual * diagonals(dZ))
        predicted += primal * dual * diagonals(product).sum()
    centring = min(max(predicted / state.gap, 0), 1) ** max(2, 3 * min(primal, dual) ** 2)
    mu = max(centring * state.gap, 0.2 * least_gap) / state.rank

    def correction(cone: Cone, product: Array) -> Array:
        sums = -(product + product.mT) / (cone.v[:, None] + cone.v[..., None])
        diagonals(sums)[:] += mu / cone.v - cone.v
        return sums

    corrections = state.each(correction, products)
    direction = state.direction(corrections, state.apply(corrections))
    if allowed_residual is not None:
        state.refine(direction, allowed_residual)
    primal, dual = _step_lengths(state, direction, is_affine=False)
    fraction = 0.8 + 0.19 * min(1.0, primal, dual)
    primal, dual = min(1.0, fraction * primal), min(1.0, fraction * dual)
    state.advance(direction, primal, dual)
    return primal


def _step_lengths(state: Iterate, direction: Direction, is_affine: bool) -> tuple[float, float]:
    """The longest primal and dual steps that stay in the cones."""

    def lowest(cone: Cone, dX: Array, dZ: Array) -> tuple[float, float]:
        least, greatest = cone.extremes(dZ)
        return -1 - greatest if is_affine else cone.extremes(dX)[0], least  # affine: dX = -V - dZ

    primal, dual = np.min(state.each(lowest, direction.X, direction.Z), axis=0)
    return 1 / max(-primal, 1e-9), 1 / max(-dual, 1e-9)
