"""Build and price the programs for one region, and run one through to its proof."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from polyimage.checker.budget import afford
from polyimage.checker.exact.polynomial import HIGHEST_EXPONENT, Poly
from polyimage.engine.budget import must_wrap_up
from polyimage.engine.settings import Settings
from polyimage.errors import TooLargeError
from polyimage.proof.polynomials import ProgramFigures
from polyimage.provers.sos.choices import methods_allowed
from polyimage.provers.sos.methods import load_method
from polyimage.provers.sos.normalize.normal_form import Cell, NormalForm, normal_form
from polyimage.provers.sos.normalize.propagation import bound_by_fact
from polyimage.provers.sos.options import OPTIONS
from polyimage.provers.sos.programs.cost import (
    Cost,
    Shape,
    cost_of,
    cost_of_shapes,
    overhead_work,
    shape_of,
)
from polyimage.provers.sos.programs.program import Program
from polyimage.provers.sos.programs.rewrites import reduced
from polyimage.provers.sos.programs.solution import SolveError
from polyimage.provers.sos.rounding.certificates import prove
from polyimage.provers.sos.rounding.derivation import Derivation
from polyimage.provers.sos.solvers import Limits, load_solver
from polyimage.support.machine import memory_limit
from polyimage.support.stopwatch import timing

# An iteration cannot be interrupted, so a program starts only if there is time for this share.
USEFUL_SHARE = 0.3
MOST_TRIED = 3  # programs, for one polynomial


@dataclass(frozen=True)
class Plan:
    method: str
    order: int
    forms: list[NormalForm]
    program: Program
    cost: Cost

    @property
    def degree(self) -> int:
        return 2 * max(member.order for member in self.program.memberships)

    @property
    def is_sparse(self) -> bool:
        return self.forms[0].stages is not None

    @property
    def key(self) -> tuple[str, int, bool]:
        return self.method, self.order, self.is_sparse

    @property
    def promise(self) -> float:
        """How tight it is likely to be, in orders. At order 1 every method gives only a quadric."""
        is_measure = self.method == "measure" and self.order > 1
        return (
            self.order + OPTIONS.measure_worth * is_measure - OPTIONS.sparse_cost * self.is_sparse
        )


@dataclass
class Solved:
    derivation: Derivation  # forked: it holds the steps that prove the inequality
    inequality: Poly
    figures: ProgramFigures
    is_repairable: bool  # the solver keeps a reserve for the proof
    checking_work: float


class Planner:
    def __init__(
        self, derivation: Derivation, cell: Cell, settings: Settings, memory: float | None = None
    ) -> None:
        self.memory = memory or memory_limit()
        self.derivation, self.cell, self.settings = derivation, cell, settings
        self._forms: dict[bool, list[NormalForm]] = {}
        self._plans: dict[tuple[str, int, bool], Plan] = {}

    def layouts(self, method: str) -> list[bool]:
        """Whether to be sparse: the choices that the settings leave open."""
        if not (self.derivation.sparse and load_method(method).IS_SPARSE):
            return [False]
        return [True] if self.settings.sparsity == "on" else [False, True]

    def least_cost(self, order: int, sparse: bool) -> Cost:
        """A lower bound that needs nothing built."""
        dimension = len(self.derivation.coordinates)
        for label, branch in self.derivation.branches.items() if not sparse else ():
            facts = self.derivation.dense[label].facts
            free = len(self.derivation.variables(label)) - len(self.derivation.coordinates)
            dimension = max(dimension, free - sum(branch.facts[i].is_equality for i in facts))
        # Symmetry may divide the size, but seldom by more than this.
        count = math.comb(dimension + 2 * min(order, 10**4), dimension) // (
            4 if self.settings.symmetry else 1
        )
        return cost_of_shapes([Shape(count, 0, (1,), 0)])

    @timing("build")
    def plan(self, method: str, order: int, sparse: bool, work: float = math.inf) -> Plan | None:
        """None if it is predicted to take more work than this, or not to fit in memory."""
        key = method, order, sparse
        if key not in self._plans:
            least = self.least_cost(order, sparse)
            if least.work > work or least.memory > self.memory:
                return None
            afford()
            if sparse not in self._forms:
                self._forms[sparse] = [
                    normal_form(self.derivation, label, self.cell, sparse=sparse)
                    for label in self.derivation.branches
                ]
            forms = self._forms[sparse]
            program = load_method(method).build(forms, self.cell, order)
            program = reduced(program, self.settings.symmetry)
            cost = cost_of(program, self.settings.solver)
            self._plans[key] = Plan(method, order, forms, program, cost)
        plan = self._plans[key]
        if plan.degree > HIGHEST_EXPONENT:
            return None
        return plan if plan.cost.work <= work and plan.cost.memory <= self.memory else None

    def ladder(self, method: str, sparse: bool, work: float) -> Iterator[Plan]:
        """The affordable plans by rising order, or the one of the order that was asked for."""
        fixed = self.settings.order
        for order in [fixed] if fixed else range(1, OPTIONS.highest_order + 1):
            if (plan := self.plan(method, order, sparse, work)) is None:
                return
            is_optional = sparse and self.settings.sparsity == "auto"
            if not (
                is_optional
                and self.plan(method, order, False, OPTIONS.dense_worth * plan.cost.work)
            ):
                yield plan

    def cheapest(self, method: str, order: int) -> Plan | None:
        best = None
        for sparse in reversed(self.layouts(method)):
            work = OPTIONS.dense_worth * best.cost.work if best else math.inf
            best = self.plan(method, order, sparse, work) or best
        return best

    def fitting(self, method: str, order: int) -> Plan:
        """The cheapest plan, or a refusal that says what would fit."""
        if plan := self.cheapest(method, order):
            return plan
        sparse = self.layouts(method)[-1]
        built, available = self._plans.get((method, order, sparse)), f"{self.memory / 1e9:.3g} GB"
        if built is None:
            least = self.least_cost(order, sparse).memory / 1e9
            size = f"needs more than {least:,.3g} GB, and {available} are available"
        elif built.cost.memory <= self.memory:
            size = f"has degree {built.degree}, and the limit is {HIGHEST_EXPONENT}"
        else:
            count = sum(shape_of(member).constraints for member in built.program.memberships)
            size = f"has {count:,} constraints and needs about {built.cost.memory / 1e9:,.3g} GB"
            size += f", and {available} are available"
        orders = range(1, min(order, HIGHEST_EXPONENT))
        highest = bisect_left(orders, True, key=lambda r: self.cheapest(method, r) is None)
        advice = f"The highest order that fits is {highest}" if highest else "No order of it fits"
        advice += "" if highest else "; try method subdivision"
        raise TooLargeError(f"the {method} program at order {order} {size}. {advice}.")

    def promising(self, work: float, least_order: int) -> list[Plan]:
        """The two highest affordable orders of each formulation, the most promising first."""
        plans = []
        for method in methods_allowed(self.settings):
            for sparse in self.layouts(method):
                highest = list(self.ladder(method, sparse, work))[-2:]
                plans += [plan for plan in highest if plan.order >= least_order]
        return sorted(plans, key=lambda plan: plan.promise, reverse=True)

    def cheapest_of_each(self) -> list[Plan]:
        """At the least order, whatever it costs, the cheapest first."""
        plans = (self.cheapest(m, self.settings.order or 1) for m in methods_allowed(self.settings))
        return sorted(filter(None, plans), key=lambda plan: plan.cost.work)

    def last_resorts(self) -> list[Plan]:
        """The same, or a refusal that says what would fit."""
        method = methods_allowed(self.settings)[-1]
        return self.cheapest_of_each() or [self.fitting(method, self.settings.order or 1)]

    def run_first(self, plans: list[Plan], limits: Limits) -> tuple[Solved | None, list[Plan]]:
        """The first that is solved accurately, or else the most accurate; and those tried.

        Raises SolveError if the solver fails on all that are tried.
        """
        best, failure, tried = None, None, []
        for plan in plans[:MOST_TRIED]:
            tried.append(plan)
            try:
                solved = self.run(plan, limits)
            except SolveError as error:
                failure = error
                continue
            best = solved if best is None or solved.figures.margin < best.figures.margin else best
            if best.figures.margin < OPTIONS.largest_margin:
                break
        if best is None and failure is not None:
            raise failure
        return best, tried

    def run(self, plan: Plan, limits: Limits) -> Solved:
        """Raises SolveError if the solver has no usable answer."""
        afford(USEFUL_SHARE * plan.cost.work)
        best = self._run_once(plan, limits)
        for reserve, spread in OPTIONS.retries:
            # A wide margin means that the proof could not repair the solve. That happens when a
            # weak relaxation reaches far outside the set, and so outside the sample points.
            is_wide = best.is_repairable and best.figures.margin > OPTIONS.margin_worth_a_retry
            if is_wide and not must_wrap_up():
                with suppress(SolveError):
                    work = min(limits.fallback_work, 2 + 10 * plan.cost.work)
                    looser = replace(limits, fallback_work=work, reserve=reserve, spread=spread)
                    again = self._run_once(plan, looser)
                    best = min(best, again, key=lambda solved: solved.figures.objective or 0.0)
        return best

    def _run_once(self, plan: Plan, limits: Limits) -> Solved:
        derivation, program = self.derivation.fork(), plan.program
        limits = replace(limits, options=self.settings.solver_options)
        solution = load_solver(self.settings.solver).solve(program, limits)
        claim = prove(
            derivation, {form.label: form.frame for form in plan.forms}, program, solution
        )
        # A branch is empty if the inequality just proved on it is negative on all of the cell.
        centre = {v: c for v, (c, _) in self.cell.frame(derivation.coordinates).items()}
        for label, fact in claim.facts.items():
            bound_by_fact(derivation, label, fact, origin=centre, only=[])
        proved = [member.domain for member in program.memberships if member.label is not None]
        figures = ProgramFigures(
            method=plan.method,
            order=plan.order,
            objective=solution.objective + float(claim.margin) * float(program.goal.cost[0]),
            margin=float(claim.margin),
            status=solution.status,
            free=len(program.cost),
            constraints=solution.constraints,
            blocks=[len(gram.matrix) for each in solution.certificates for gram in each.grams],
            cliques=[d.variables + tuple(d.images) for d in proved] if plan.is_sparse else [],
        )
        is_repairable = solution.certificates[0].samples is not None
        checking_work = overhead_work([shape_of(member) for member in program.memberships]) / 2
        return Solved(derivation, claim.polynomial, figures, is_repairable, checking_work)
