"""Bounds and emptiness by low-order SOS programs, where intervals are not sharp enough."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from flint import fmpq

from polyimage.checker.exact.polynomial import Poly
from polyimage.points.sampling import sampled_image
from polyimage.provers.sos.normalize.boundedness.least_constant import (
    RESERVE,
    least_constant,
    solve_quietly,
)
from polyimage.provers.sos.normalize.normal_form import NormalForm, normal_form
from polyimage.provers.sos.normalize.propagation import bound_by_fact, propagate
from polyimage.provers.sos.programs.cost import cost_of
from polyimage.provers.sos.programs.domain import Domain
from polyimage.provers.sos.programs.program import Program
from polyimage.provers.sos.programs.rewrites import reduced
from polyimage.provers.sos.programs.solution import Solution
from polyimage.provers.sos.rounding.certificates import prove
from polyimage.provers.sos.rounding.derivation import Derivation, is_frozen
from polyimage.support.arrays import Array
from polyimage.work import allowance, spent

LOOSE_VARIABLE = 0.3  # a bound on a variable is redone if it is this far out, in half-widths
MOST_TIGHTENED = 12  # variables; larger problems keep their interval bounds
MOST_DENSE = 40
HIGHEST_RAISE = 3  # above the least order
BOUND_MARGIN = 1e-5
SMALL_PROGRAM = 0.05  # work: mostly overhead, and always affordable
FIRST_ORDER_WORTH = 8  # the least order gains the most, and may cost this many times the others


class Tightener:
    """Works on one branch. `is_cut` says that the coordinates' box was assumed, not derived.

    `work` is for the programs of all the branches together, as predicted. It stops in any case
    once the meter reads `last_work`.
    """

    def __init__(
        self,
        derivation: Derivation,
        label: str,
        is_cut: bool,
        work: float,
        last_work: float = math.inf,
    ) -> None:
        self.derivation, self.label, self.is_cut = derivation, label, is_cut
        self.unspent, self.last_work = work / max(len(derivation.branches), 1), last_work
        self.program_work = self.unspent / 8
        self.rng = np.random.default_rng(0)
        self._shapes: list[tuple[NormalForm, Domain]] = []  # dense and sparse, built when needed

    @property
    def is_alive(self) -> bool:
        return self.label in self.derivation.branches

    def run(
        self, loose_coordinate: float | None, reached: Mapping[tuple[int, int], fmpq] | None = None
    ) -> None:
        """Tighten the variables, and the coordinates whose bounds are further out than this.

        `reached` has, by variable and side, values that other branches attain in any case.
        """
        # Every step taken so far stands, so running out of work only leaves the bounds looser.
        with allowance(self.last_work - spent()):
            self._run(loose_coordinate, reached)

    def _run(
        self, loose_coordinate: float | None, reached: Mapping[tuple[int, int], fmpq] | None
    ) -> None:
        for _ in range(4):
            propagate(self.derivation, self.label)
            if not self.is_alive:
                return
            form = normal_form(self.derivation, self.label, None)
            box = self.derivation.branches[self.label].box
            variables = [v for v in form.preimage.variables if v not in form.coordinates]
            gaps = {}  # the coordinates come first, in case the work runs out
            if loose_coordinate is not None:
                gaps = {v: loose_coordinate for v in form.coordinates if not is_frozen(box[v])}
            if len(variables) <= MOST_TIGHTENED:
                gaps |= dict.fromkeys(variables, LOOSE_VARIABLE)
            values = self._sampled(form, list(gaps))
            if not len(values):
                self._prove_empty()
                return
            self._shapes.clear()  # the box has changed
            shrinkage = 1.0
            for (variable, gap), column in zip(gaps.items(), values.T, strict=True):
                ends, (centre, radius) = [], form.frame[variable]
                for side in (-1, 1):
                    attained = (side * column).max()
                    if reached and (variable, side) in reached:
                        elsewhere = side * (reached[variable, side] - centre) / radius
                        attained = max(attained, float(max(min(elsewhere, 1), -1)))
                    ends.append(self._bound(form, variable, side, attained, gap))
                shrinkage = min(shrinkage, sum(ends) / 2)
            if shrinkage > 0.4:
                break
        propagate(self.derivation, self.label)

    def _sampled(self, form: NormalForm, variables: Sequence[int]) -> Array:
        """The variables' scaled values at points of the branch, the extreme ones among them."""
        outputs = (*form.coordinates, *variables)
        solver = form.flattened().local_solver(outputs, boxed=form.coordinates)
        values = sampled_image(solver, 200, self.rng)
        if not len(values):
            values = sampled_image(solver, 1500, self.rng)
        return values[:, len(form.coordinates) :]

    def _programs(self, known: Poly) -> Iterator[tuple[NormalForm, Program, float]]:
        """The affordable programs for  min c, c + known ∈ Q,  by rising order, with their cost."""
        if not self._shapes:
            if len(self.derivation.variables(self.label)) <= MOST_DENSE:
                form = normal_form(self.derivation, self.label, None)
                self._shapes.append((form, form.composed(self.is_cut)))
            if self.label in self.derivation.sparse:
                form = normal_form(self.derivation, self.label, None, sparse=True)
                self._shapes.append((form, form.graph()))
        for rise in range(HIGHEST_RAISE + 1) if self._shapes else ():
            choices = [self._priced(form, domain, known, rise) for form, domain in self._shapes]
            cheapest = min(choices, key=lambda choice: choice[2])
            if cheapest[2] > max(self.program_work, SMALL_PROGRAM) * (
                1 if rise else FIRST_ORDER_WORTH
            ):
                return
            yield cheapest

    def _priced(
        self, form: NormalForm, domain: Domain, known: Poly, rise: int
    ) -> tuple[NormalForm, Program, float]:
        order = rise + max(domain.half_degree, (domain.express(known).degree + 1) // 2)
        whole = least_constant(
            domain, order, known, self.label, form.stages, may_be_empty=not known
        )
        program = reduced(whole, symmetry=False)
        return form, program, cost_of(program).work

    def _bound(
        self,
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
        for own, program, cost in self._programs(Poly.variable(variable) * -side):
            if self._is_spent():
                break
            solution = self._solve(program, cost, gap / 100)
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
        self._shapes.clear()
        for form, program, cost in self._programs(Poly()):
            solution = self._solve(program, cost, RESERVE)
            if solution is not None and solution.objective < -1e-4:
                bound_by_fact(self.derivation, self.label, self._prove(form, program, solution))
                if not self.is_alive:
                    return

    def _is_spent(self) -> bool:
        return self.unspent <= 0

    def _solve(self, program: Program, cost: float, gap: float) -> Solution | None:
        self.unspent -= cost
        return solve_quietly(program, max(self.program_work, cost), gap)

    def _prove(self, form: NormalForm, program: Program, solution: Solution) -> int:
        frames = {self.label: form.frame}
        claim = prove(self.derivation, frames, program, solution, goal_margin=BOUND_MARGIN)
        return claim.facts[self.label]
