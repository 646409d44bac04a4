"""Bounds and emptiness by low-order SOS programs, where intervals are not sharp enough."""

import math
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from flint import fmpq

from polyimage.arrays import Array
from polyimage.normalize.derivation import Derivation, is_frozen
from polyimage.normalize.normal_form import NormalForm, normal_form
from polyimage.normalize.propagation import bound_by_fact, propagate
from polyimage.numeric.sampling import pushed_outward, sample
from polyimage.numeric.system import System
from polyimage.polynomial import Poly
from polyimage.proof.rounding import prove, require_sane
from polyimage.solvers import Limits, sampled
from polyimage.sos.cost import cost_of
from polyimage.sos.domain import Domain
from polyimage.sos.program import Membership, Program, Unknown
from polyimage.sos.rewrites import reduced
from polyimage.sos.solution import Solution, SolveError

LOOSE_VARIABLE = 0.3  # a bound on a variable is redone if it is this far out, in half-widths
MOST_TIGHTENED = 12  # variables; larger problems keep their interval bounds
MOST_DENSE = 40
HIGHEST_RAISE = 3  # above the least order
BOUND_MARGIN = 1e-5
SMALL_PROGRAM = 0.05  # seconds: mostly overhead, and always affordable


def least_constant() -> Unknown:
    return Unknown.of_degree((), 0, "box")


def solve_quietly(program: Program, seconds: float, gap: float = 3e-6) -> Solution | None:
    try:
        solution = sampled.solve(program, Limits(seconds=2 * seconds, gap=gap, reserve=3e-6))
        require_sane(program, solution)
    except SolveError:
        return None
    return solution


class Tightener:
    """Works on one branch. `is_cut` says that the coordinates' box was assumed, not derived.

    `seconds` is for all the branches together. It is spent in predicted seconds, so that the
    bounds do not depend on the machine.
    """

    def __init__(
        self,
        derivation: Derivation,
        label: str,
        is_cut: bool,
        seconds: float,
        deadline: float = math.inf,
    ) -> None:
        self.derivation, self.label, self.is_cut = derivation, label, is_cut
        self.unspent, self.deadline = seconds / max(len(derivation.branches), 1), deadline
        self.seconds = self.unspent / 8  # for one program
        self.rng = np.random.default_rng(0)

    @property
    def is_alive(self) -> bool:
        return self.label in self.derivation.branches

    def run(
        self, loose_coordinate: float | None, reached: Mapping[tuple[int, int], fmpq] | None = None
    ) -> None:
        """Tighten the variables, and the coordinates whose bounds are further out than this.

        `reached` has, by variable and side, values that other branches attain in any case.
        """
        for _ in range(4):
            propagate(self.derivation, self.label)
            if not self.is_alive:
                return
            form = normal_form(self.derivation, self.label, None)
            box = self.derivation.branches[self.label].box
            variables = [v for v in form.preimage.variables if v not in form.coordinates]
            gaps = {}  # the coordinates come first, in case the seconds run out
            if loose_coordinate is not None:
                gaps = {v: loose_coordinate for v in form.coordinates if not is_frozen(box[v])}
            if len(variables) <= MOST_TIGHTENED:
                gaps |= dict.fromkeys(variables, LOOSE_VARIABLE)
            values = self._sampled(form, list(gaps))
            if not len(values):
                self._prove_empty()
                return
            programs = self._programs()
            shrinkage = 1.0
            for (variable, gap), column in zip(gaps.items(), values.T, strict=True):
                ends, (centre, radius) = [], form.frame[variable]
                for side in (-1, 1):
                    attained = (side * column).max()
                    if reached and (variable, side) in reached:
                        elsewhere = side * (reached[variable, side] - centre) / radius
                        attained = max(attained, float(max(min(elsewhere, 1), -1)))
                    ends.append(self._bound(programs, form, variable, side, attained, gap))
                shrinkage = min(shrinkage, sum(ends) / 2)
            if shrinkage > 0.4:
                break
        propagate(self.derivation, self.label)

    def _sampled(self, form: NormalForm, variables: Sequence[int]) -> Array:
        """The variables' scaled values at points of the branch, the extreme ones among them."""
        domain = form.composed(within_region=False).simplified(flatten=True)
        system = System.of(domain, [domain.image(v) for v in (*form.coordinates, *variables)])
        limit = np.array([1.0] * len(form.coordinates) + [np.inf] * len(variables))
        points, solved = sample(system, 200, self.rng, -limit, limit)
        if not solved.any():
            points, solved = sample(system, 1500, self.rng, -limit, limit)
        points = points[solved]
        if len(points):
            points = np.vstack([points, pushed_outward(system, points, self.rng, -limit, limit)])
        return system.outputs(points)[:, len(form.coordinates) :]

    def _programs(self) -> Callable[[Poly], list[tuple[NormalForm, Program]]]:
        """For a known part p: the affordable programs for  min c, c + p ∈ Q,  by rising order."""
        shapes: list[tuple[NormalForm, Domain]] = []

        def programs(known: Poly) -> list[tuple[NormalForm, Program]]:
            if not shapes:
                if len(self.derivation.variables(self.label)) <= MOST_DENSE:
                    form = normal_form(self.derivation, self.label, None)
                    shapes.append((form, form.composed(self.is_cut)))
                if self.label in self.derivation.sparse:
                    form = normal_form(self.derivation, self.label, None, sparse=True)
                    shapes.append((form, form.graph()))
            found = []
            for rise in range(HIGHEST_RAISE + 1):
                choices = [(form, self._program(form, d, known, rise)) for form, d in shapes]
                costs = [cost_of(program).seconds for _, program in choices]
                if not costs or min(costs) > max(self.seconds, SMALL_PROGRAM) * (1 if rise else 8):
                    break
                found.append(choices[int(np.argmin(costs))])
            return found

        return programs

    def _program(self, form: NormalForm, domain: Domain, known: Poly, rise: int) -> Program:
        constant = least_constant()
        order = rise + max(domain.half_degree, (domain.express(known).degree + 1) // 2)
        terms = ((1, constant),)
        memberships = [Membership(domain, order, terms, known, self.label, form.stages)]
        if not known:  # the emptiness test, which c >= -1 keeps bounded
            memberships.append(Membership(Domain(()), 0, terms, Poly.of(1)))
        return reduced(Program(constant, tuple(memberships)), symmetry=False)

    def _bound(
        self,
        programs: Callable[[Poly], list[tuple[NormalForm, Program]]],
        form: NormalForm,
        variable: int,
        side: int,
        attained: float,
        gap: float,
    ) -> float:
        """Prove side · u <= c for as small a c as is worth the work, and return c."""
        if 1 - attained <= gap or not self.is_alive or self._is_spent():
            return 1.0
        centre, radius = form.frame[variable]
        best, chosen = 1 - gap / 2, None
        for own, program in programs(Poly.variable(variable) * -side):
            if self._is_spent():
                break
            solution = self._solve(program, gap / 100)
            if solution is not None and solution.error < 1e-3:
                own_centre, own_radius = own.frame[variable]
                shift = float(side * (own_centre - centre) / radius)
                value = shift + solution.objective * float(own_radius / radius)
                if value < best - (1e-4 if chosen else 0):
                    best, chosen = value, (own, program, solution)
                if value - attained <= gap / 2:
                    break
        if chosen is None:
            return 1.0
        fact = self._prove(*chosen)
        bound_by_fact(self.derivation, self.label, fact, only=[variable], least_gain=fmpq(0))
        return best

    def _prove_empty(self) -> None:
        for form, program in self._programs()(Poly()):
            solution = self._solve(program, 3e-6)
            if solution is not None and solution.objective < -1e-4:
                bound_by_fact(self.derivation, self.label, self._prove(form, program, solution))
                if not self.is_alive:
                    return

    def _is_spent(self) -> bool:
        return self.unspent <= 0 or time.monotonic() > self.deadline

    def _solve(self, program: Program, gap: float) -> Solution | None:
        self.unspent -= cost_of(program).seconds
        return solve_quietly(program, max(self.seconds, cost_of(program).seconds), gap)

    def _prove(self, form: NormalForm, program: Program, solution: Solution) -> int:
        frames = {self.label: form.frame}
        claim = prove(self.derivation, frames, program, solution, goal_margin=BOUND_MARGIN)
        return claim.facts[self.label]
