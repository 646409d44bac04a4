"""First bounds for variables that intervals cannot bound, as under a quartic or in a polytope.

The program is  min C  with  C - Σ u^2k ∈ Q_k.  Its residual cannot be bounded on a box, as there
is none yet, so the checker's step bounds it by a small multiple of 1 + Σ u^2k.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from flint import fmpq, fmpq_mat

from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.normalize.boundedness.farkas import refute_linear
from polyimage.provers.sos.normalize.boundedness.least_constant import least_constant, solve_quietly
from polyimage.provers.sos.normalize.boundedness.quotients import bound_quotients
from polyimage.provers.sos.normalize.normal_form import normal_form
from polyimage.provers.sos.normalize.propagation import bound_by_fact, propagate
from polyimage.provers.sos.programs.cost import cost_of
from polyimage.provers.sos.rounding.certificates import prove
from polyimage.provers.sos.rounding.derivation import Derivation, Frame, is_bounded
from polyimage.support.decimals import log10
from polyimage.support.monomials import lowered

MOST_VARIABLES = 40
MOST_WORK = 2.0  # the predicted cost allowed for one program


def unbounded_variables(derivation: Derivation, label: str) -> list[int]:
    if label not in derivation.branches:
        return []
    box = derivation.branches[label].box
    return sorted(v for v in derivation.variables(label) if not is_bounded(box[v]))


def bound_everything(derivation: Derivation, label: str, user_count: int) -> None:
    """Try the user's variables alone first: the others usually follow from them."""
    if unbounded_variables(derivation, label):
        refute_linear(derivation, label)
    for last in (user_count, derivation.variable_count):
        open_ = [v for v in unbounded_variables(derivation, label) if v < last]
        open_ = [v for v in open_ if v not in derivation.coordinates]
        if 0 < len(open_) <= MOST_VARIABLES:
            guess = _guess_frame(derivation, label, open_)
            for stretch in (1, 100, fmpq(1, 100)):
                if _bound(derivation, label, {v: (c, r * stretch) for v, (c, r) in guess.items()}):
                    break
            propagate(derivation, label)
        if unbounded_variables(derivation, label):
            bound_quotients(derivation, label)


def _bound(derivation: Derivation, label: str, guess: Frame) -> bool:
    form = normal_form(derivation, label, None, guess=guess)
    domain = form.preimage
    variables = tuple(v for v in domain.variables if v not in form.coordinates)
    domain = replace(domain, variables=variables).simplified(arguments=variables)
    open_ = [v for v in domain.variables if v in guess]
    constrained = {v for c in domain.inequalities + domain.equalities for v in c.poly.variables}
    if not constrained.issuperset(open_):
        return False
    # Products of a polytope's sides imply a ball around it; the sides alone never do.
    sides = [c for c in domain.inequalities if c.poly.degree == 1]
    products = tuple(a.product(b).normalized() for a, b in combinations(sides[:24], 2))
    domain = replace(domain, inequalities=domain.inequalities + products)
    for order in range(domain.half_degree, domain.half_degree + 3):
        known = -Poly.sum(Poly.variable(v) ** (2 * order) for v in open_)
        program = least_constant(domain, order, known, label, may_be_empty=True)
        if cost_of(program).work > MOST_WORK:
            break
        solution = solve_quietly(program, MOST_WORK)
        if solution is None or solution.error > 1e-3:
            continue
        claim = prove(derivation, {label: form.frame}, program, solution, power=2 * order)
        if claim.margin < fmpq(1, 2):
            origin = {v: guess[v][0] for v in open_}
            bound_by_fact(derivation, label, claim.facts[label], origin=origin)
            _bound_eliminated(derivation, label, domain.lets)
            return True
    return False


def _bound_eliminated(derivation: Derivation, label: str, lets: Sequence[tuple[int, int]]) -> None:
    """Solve the linear equalities together, since no one of them need bound its variable."""
    solved: list[tuple[int, int]] = []
    for variable, index in lets:
        if label not in derivation.branches:
            return
        facts = derivation.branches[label].facts
        for earlier, equality in solved:
            parts = facts[index].poly.by_power(earlier)
            pivot = facts[equality].poly.by_power(earlier)
            if len(parts) == 2:
                multiplier = parts[1] * (-1 / pivot[1].constant)
                index = derivation.combine(label, index, [(equality, multiplier)])
        if facts[index].poly.solved_for(variable) is not None:
            solved.append((variable, index))
    for _, index in reversed(solved):
        if label in derivation.branches:
            bound_by_fact(derivation, label, index)


def _guess_frame(derivation: Derivation, label: str, variables: list[int]) -> Frame:
    """A centre and a scale read off the coefficients, so that units and offsets do not matter."""
    branch = derivation.branches[label]
    known = {
        v: Poly.variable(v) * ((high - low) / 2) + (low + high) / 2
        for v, (low, high) in branch.box.items()
        if low is not None and high is not None
    }
    polys = [branch.facts[index].poly for index in derivation.dense[label].facts]
    polys = [p for p in polys if p.variables & set(variables)]
    polys = [p.substitute(known) for p in polys if p.variables <= known.keys() | set(variables)]
    polys = [p for p in polys if p]  # a fixed factor of 0 may have removed all the terms
    radii = dict.fromkeys(variables, fmpq(1))
    for _ in range(2):
        centres = _centres(polys, radii)
        shift = {v: Poly.variable(v) + centre for v, centre in centres.items()}
        radii = _radii([poly.substitute(shift) for poly in polys], variables)
    return {v: (centres[v], radii[v]) for v in variables}


def _centres(polys: list[Poly], radii: dict[int, fmpq]) -> dict[int, fmpq]:
    """The shift that best removes each constraint's terms of second-highest degree, exactly."""
    variables = list(radii)
    rows: list[list[fmpq]] = []
    for poly in polys:
        poly = poly.substitute({v: Poly.variable(v) * r for v, r in radii.items()})
        degrees = {m: sum(p for v, p in m if v in radii) for m in poly.terms}
        top = max(degrees.values())
        size = max(abs(c) for m, c in poly.terms.items() if degrees[m] == top)
        equations: dict[object, list[fmpq]] = {}
        for monomial, value in poly.terms.items():
            if degrees[monomial] == top - 1:
                equations.setdefault(monomial, [fmpq(0)] * (len(radii) + 1))[-1] += value / size
            for v, power in monomial if degrees[monomial] == top else ():
                if v in radii:
                    row = equations.setdefault(lowered(monomial, v), [fmpq(0)] * (len(radii) + 1))
                    row[variables.index(v)] += power * value / size
        rows += equations.values()
    if not rows:
        return dict.fromkeys(variables, fmpq(0))
    slopes, offsets = fmpq_mat([r[:-1] for r in rows]), fmpq_mat([[-r[-1]] for r in rows])
    normal = slopes.transpose() * slopes
    for i in range(len(variables)):
        normal[i, i] += (normal[i, i] or 1) * fmpq(1, 10**40)
    shift = normal.solve(slopes.transpose() * offsets)
    unit = fmpq(1, 10**24)
    return {v: (shift[i, 0] / unit).round() * unit * radii[v] for i, v in enumerate(variables)}


def _radii(polys: list[Poly], variables: list[int]) -> dict[int, fmpq]:
    """Powers of two that bring each constraint's coefficients closest together."""
    rows, sizes = [np.zeros((0, len(variables)))], [np.zeros(0)]
    for poly in polys:
        degrees = {m: sum(p for v, p in m if v in variables) for m in poly.terms}
        top = max(degrees.values())
        # Terms in between may be what is left of the centring, and say nothing of scale.
        terms = [(m, c) for m, c in poly.terms.items() if degrees[m] in (0, top)]
        powers = np.array([[dict(m).get(v, 0) for v in variables] for m, _ in terms], dtype=float)
        logs = np.array([log10(c) for _, c in terms])
        keep = (powers.sum(axis=1) > 0) | (logs > logs.max() - 20)
        rows.append(powers[keep] - powers[keep].mean(axis=0))
        sizes.append(logs[keep].mean() - logs[keep])
    fitted = np.linalg.lstsq(np.vstack(rows), np.concatenate(sizes), rcond=None)[0]
    return {v: fmpq(2) ** round(3.3219 * e) for v, e in zip(variables, fitted, strict=True)}
