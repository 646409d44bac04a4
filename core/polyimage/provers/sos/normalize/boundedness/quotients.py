"""Bounds on quotients whose denominator only the constraints, not the box, keep from zero.

If t·b = a and F = ±b - δ >= 0, then t²F = ±t·a - δt² >= 0. With F = b² - δ, it is a² - δt².
Either bounds t.
"""

from dataclasses import replace

from flint import fmpq

from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.normalize.boundedness.least_constant import least_constant, solve_quietly
from polyimage.provers.sos.normalize.normal_form import normal_form
from polyimage.provers.sos.normalize.propagation import bound_by_fact, propagate
from polyimage.provers.sos.programs.cost import cost_of
from polyimage.provers.sos.programs.rewrites import reduced
from polyimage.provers.sos.rounding.certificates import prove
from polyimage.provers.sos.rounding.derivation import Derivation, is_bounded

MOST_WORK = 1.0  # the predicted cost allowed for one program


def bound_quotients(derivation: Derivation, label: str) -> None:
    for index in derivation.dense[label].facts:
        if label not in derivation.branches:
            return
        branch = derivation.branches[label]
        poly, is_equality = branch.facts[index]
        open_ = [v for v in poly.variables if not is_bounded(branch.box[v])]
        parts = poly.by_power(open_[0]) if is_equality and len(open_) == 1 else []
        if len(parts) != 2 or not parts[1].variables:
            continue
        t, a, b = Poly.variable(open_[0]), -parts[0], parts[1]
        for positive, multiplier in ((b, t), (-b, -t), (b * b, t * b + a)):
            if (found := _positive_fact(derivation, label, positive)) is not None:
                fact = _times_square(
                    derivation, label, open_[0], found[0], index, multiplier * found[1]
                )
                bound_by_fact(derivation, label, fact, only=open_)
                propagate(derivation, label)
                break


def _positive_fact(derivation: Derivation, label: str, poly: Poly) -> tuple[int, fmpq] | None:
    """A fact  scale·poly - δ >= 0  with δ > 0: its index and the scale."""
    facts, leading = derivation.branches[label].facts, max(poly.terms)

    def scale_of(index: int) -> fmpq | None:
        scale = facts[index].poly.terms.get(leading, fmpq(0)) / poly.terms[leading]
        rest = facts[index].poly - poly * scale
        return scale if scale > 0 and not rest.variables and rest.constant < 0 else None

    for index in derivation.dense[label].facts:
        if scale := scale_of(index):
            return index, scale
    form = normal_form(derivation, label, None)
    known = poly.substitute({v: Poly.variable(v) * r + c for v, (c, r) in form.frame.items()})
    if not known:  # the bounds fix it at 0
        return None
    known = known * (1 / max(map(abs, known.terms.values())))
    variables = {*form.preimage.variables} - {*form.coordinates}
    if not known.variables <= variables | form.preimage.frozen:
        return None
    domain = replace(form.preimage, variables=tuple(sorted(variables)))
    least = max(domain.half_degree, (known.degree + 1) // 2)
    for order in range(least, least + 3):
        program = reduced(least_constant(domain, order, known, label), symmetry=False)
        if cost_of(program).work > MOST_WORK:
            break
        solution = solve_quietly(program, MOST_WORK)
        if solution is not None and solution.objective < -1e-4:
            index = prove(derivation, {label: form.frame}, program, solution).facts[label]
            if scale := scale_of(index):
                return index, scale
    return None


def _times_square(
    derivation: Derivation, label: str, t: int, fact: int, equality: int, multiplier: Poly
) -> int:
    """Add t²·fact - multiplier·equality >= 0, by an identity with no residual."""
    facts = derivation.branches[label].facts
    variables = sorted(facts[fact].poly.variables | facts[equality].poly.variables)
    claim = Poly.variable(t) ** 2 * facts[fact].poly - multiplier * facts[equality].poly
    square = {"scale": "1", "facts": [fact], "boxes": [], "factor": ["1"]}
    return derivation.take_exact(
        label,
        claim,
        variables,
        [{**square, "monomials": [[int(v == t) for v in variables]]}],
        [(equality, -multiplier)],
    )
