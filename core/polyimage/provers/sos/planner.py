"""Build and price the programs for one region, and run one through to its proof."""

import math
import time
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from polyimage.checker.budget import OverBudgetError, afford, seconds_left, within
from polyimage.checker.exact.polynomial import HIGHEST_EXPONENT, Poly
from polyimage.errors import TooLargeError
from polyimage.provers.sos.methods import load_method
from polyimage.provers.sos.normalize.normal_form import Cell, NormalForm, normal_form
from polyimage.provers.sos.normalize.propagation import bound_by_fact
from polyimage.provers.sos.rounding.derivation import Derivation
from polyimage.provers.sos.rounding.certificates import prove
from polyimage.provers.sos.solvers import Limits, load_solver
from polyimage.provers.sos.programs.cost import Cost, Shape, cost_of, cost_of_shapes, shape_of
from polyimage.provers.sos.programs.program import Program
from polyimage.provers.sos.programs.rewrites import reduced
from polyimage.provers.sos.programs.solution import SolveError
from polyimage.result.report import Work
from polyimage.engine.settings import Settings
from polyimage.support.machine import memory_limit

HIGHEST_AUTOMATIC_ORDER = 14  # past it, doubles no longer support the solve
# A solver's steps cannot be interrupted, so a program starts only if this share of it has time.
USEFUL_SHARE = 0.3
SOLVING_SHARE = 0.7  # of the time left; the rest is for the proof
ROUNDING_SHARE = 0.7  # of what is left then; the rest is for the final check
RETRIES = ((1e-6, 0.3), (1e-5, 1.0))  # the reserve and the spread of each further solve
MARGIN_WORTH_A_RETRY = 1e-5  # a good proof's is a thousand times smaller
DENSE_WORTH = 2  # a dense program is tighter than a sparse one, and worth this many times its cost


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


@dataclass
class Solved:
    method: str
    order: int
    seconds: float  # as predicted
    derivation: Derivation  # forked: it holds the steps that prove the inequality
    inequality: Poly
    objective: float
    margin: float
    status: str
    is_repairable: bool  # the solver keeps a reserve for the proof
    free: int
    constraints: int
    blocks: list[int]
    cliques: list[tuple[int, ...]]


class Planner:
    def __init__(
        self, derivation: Derivation, cell: Cell, settings: Settings, memory: float | None = None
    ) -> None:
        self.memory = memory or memory_limit()
        self.derivation, self.cell, self.settings = derivation, cell, settings
        self.work = Work()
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

    def plan(self, method: str, order: int, sparse: bool, seconds: float = math.inf) -> Plan | None:
        """None if it is predicted to take longer than this, or not to fit in memory."""
        key = method, order, sparse
        if key not in self._plans:
            least = self.least_cost(order, sparse)
            if least.seconds > seconds or least.memory > self.memory:
                return None
            afford()
            started = time.perf_counter()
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
            self.work.build += time.perf_counter() - started
        plan = self._plans[key]
        if plan.degree > HIGHEST_EXPONENT:
            return None
        return plan if plan.cost.seconds <= seconds and plan.cost.memory <= self.memory else None

    def ladder(self, method: str, sparse: bool, seconds: float) -> Iterator[Plan]:
        """The affordable plans by rising order, or the one of the order that was asked for."""
        fixed = self.settings.order
        for order in [fixed] if fixed else range(1, HIGHEST_AUTOMATIC_ORDER + 1):
            if (plan := self.plan(method, order, sparse, seconds)) is None:
                return
            is_optional = sparse and self.settings.sparsity == "auto"
            if not (
                is_optional and self.plan(method, order, False, DENSE_WORTH * plan.cost.seconds)
            ):
                yield plan

    def cheapest(self, method: str, order: int) -> Plan | None:
        best = None
        for sparse in reversed(self.layouts(method)):
            seconds = DENSE_WORTH * best.cost.seconds if best else math.inf
            best = self.plan(method, order, sparse, seconds) or best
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

    def run(self, plan: Plan, limits: Limits) -> Solved:
        """Raises SolveError if the solver has no usable answer, and OverBudgetError if no time."""
        afford(USEFUL_SHARE * plan.cost.seconds)
        best = self._run_once(plan, limits)
        for reserve, spread in RETRIES:
            # A wide margin means that the proof could not repair the solve. That happens when a
            # weak relaxation reaches far outside the set, and so outside the sample points.
            if best.is_repairable and best.margin > MARGIN_WORTH_A_RETRY and not limits.is_over:
                with suppress(SolveError, OverBudgetError):
                    seconds = min(limits.seconds, 2 + 10 * plan.cost.seconds)
                    looser = replace(limits, seconds=seconds, reserve=reserve, spread=spread)
                    again = self._run_once(plan, looser)
                    best = min(best, again, key=lambda solved: solved.objective)
        return best

    def _run_once(self, plan: Plan, limits: Limits) -> Solved:
        derivation, program = self.derivation.fork(), plan.program
        started = time.perf_counter()
        try:
            stop = min(limits.deadline, time.monotonic() + SOLVING_SHARE * seconds_left())
            solution = load_solver(self.settings.solver).solve(
                program, replace(limits, deadline=stop, options=self.settings.solver_options)
            )
        finally:
            self.work.solve += time.perf_counter() - started
        with within(ROUNDING_SHARE * seconds_left()):
            claim = prove(
                derivation, {form.label: form.frame for form in plan.forms}, program, solution
            )
        # A branch is empty if the inequality just proved on it is negative on all of the cell.
        centre = {v: c for v, (c, _) in self.cell.frame(derivation.coordinates).items()}
        for label, fact in claim.facts.items():
            bound_by_fact(derivation, label, fact, origin=centre, only=[])
        self.work.prove += derivation.proving_seconds
        proved = [member for member in program.memberships if member.label is not None]
        return Solved(
            plan.method,
            plan.order,
            plan.cost.seconds,
            derivation,
            claim.polynomial,
            solution.objective + float(claim.margin) * float(program.goal.cost[0]),
            float(claim.margin),
            solution.status,
            solution.certificates[0].samples is not None,
            len(program.cost),
            solution.constraints,
            [len(gram.matrix) for each in solution.certificates for gram in each.grams],
            [member.domain.variables + tuple(member.domain.images) for member in proved]
            if plan.is_sparse
            else [],
        )
