"""Exact rewrites that expose a problem's structure before any program is solved."""

from collections import defaultdict
from dataclasses import replace

from flint import fmpq

from polyimage.checker.exact.lifting import Fact, Lifting
from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.normalize.propagation import bound_by_fact, propagate
from polyimage.provers.sos.rounding.derivation import Derivation, is_bounded, is_frozen
from polyimage.support.monomials import lowered

MOST_BRANCHES = 16  # further maxima keep their lifting variable


def merge_opposites(derivation: Derivation, label: str) -> None:
    """g >= 0 and -g >= 0 become an equality, which solvers handle far better."""
    facts = derivation.branches[label].facts
    seen: dict[Poly, tuple[int, fmpq]] = {}
    for index in derivation.dense[label].facts:
        poly = facts[index].poly
        if facts[index].is_equality or not poly.variables:
            continue
        size = abs(poly.terms[max(poly.terms)])
        unit = poly * (1 / size)
        if -unit in seen:
            other, other_size = seen.pop(-unit)
            ratio = str(size / other_size)
            equality = derivation.take(label, "equal", facts=[index, other], ratio=ratio)
            derivation.dense[label] = derivation.dense[label].replacing([index, other], [equality])
        else:
            seen[unit] = index, size


def split_maxima(derivation: Derivation, lifting: Lifting) -> None:
    """One branch for each side of a maximum or `if`: smaller and tighter than a variable."""
    for (operation, *operands), variable in lifting.introduced.items():
        if operation not in ("max", "side"):
            continue
        first, second = (
            (variable, -variable + 1)
            if operation == "side"
            else (variable - operand for operand in operands)
        )
        sides = [lifting.facts.index(Fact(poly, False)) for poly in (first, second)]
        product = lifting.facts.index(Fact(first * second, True))
        for label in list(derivation.branches):
            if len(derivation.branches) >= MOST_BRANCHES:
                return
            equality = derivation.take(label, "cases", facts=sides)
            description = derivation.dense.pop(label)
            for digit, side in zip("01", sides, strict=True):
                derivation.dense[label + digit] = description.replacing([product, side], [equality])
                propagate(derivation, label + digit)


def simplify_variables(derivation: Derivation, label: str) -> None:
    """Drop variables that nothing depends on, and merge those that enter only through one sum."""
    branch, description = derivation.branches[label], derivation.dense[label]
    own_bounds = defaultdict(list)
    derivatives: dict[int, list[tuple[tuple[object, ...], fmpq]]] = defaultdict(list)
    for index in description.facts + description.links:
        poly, is_equality = branch.facts[index]
        loose = [
            v for v in poly.variables if len(poly.variables) == 1 or not is_frozen(branch.box[v])
        ]
        if not is_equality and poly.degree == 1 and len(loose) == 1:
            own_bounds[loose[0]].append(index)
            continue
        for monomial, value in sorted(poly.terms.items()):
            for variable, power in monomial:
                derivatives[variable].append(((index, lowered(monomial, variable)), value * power))

    for variable in sorted(own_bounds.keys() - derivatives.keys()):
        description = description.replacing(own_bounds[variable])
    derivation.dense[label] = description

    # Variables enter through one sum exactly when their partial derivatives are proportional.
    groups: dict[object, dict[int, fmpq]] = defaultdict(dict)
    for variable, terms in sorted(derivatives.items()):
        low, high = branch.box[variable]
        if (
            is_bounded((low, high))
            and not is_frozen((low, high))
            and variable not in derivation.coordinates
        ):
            weight = min(terms, key=lambda term: term[0])[1]
            groups[frozenset((key, value / weight) for key, value in terms)][variable] = weight
    for weights in groups.values():
        if len(weights) > 1 and label in derivation.branches:
            _collapse(derivation, label, weights, [i for v in weights for i in own_bounds[v]])


def _collapse(
    derivation: Derivation, label: str, weights: dict[int, fmpq], own_bounds: list[int]
) -> None:
    branch = derivation.branches[label]
    total, definition = derivation.define(
        label, Poly.sum(Poly.variable(v) * weight for v, weight in weights.items())
    )
    bound_by_fact(derivation, label, definition, only=[total])
    first = min(weights)
    value = branch.facts[definition].poly.solved_for(first)
    assert value is not None

    def rewritten(index: int) -> int:
        # p(value) = p(x) + (value - x)·q, with q from Horner's scheme.
        parts = branch.facts[index].poly.by_power(first)
        if len(parts) == 1:
            return index
        quotient, partial = Poly(), Poly()
        for part in reversed(parts[1:]):
            partial = partial * value + part
            quotient = quotient * Poly.variable(first) + partial
        return derivation.combine(label, index, [(definition, quotient * (1 / weights[first]))])

    # The sum's own bounds stand in for those of its terms.
    description = derivation.dense[label].replacing(own_bounds)
    derivation.dense[label] = replace(
        description,
        facts=tuple(map(rewritten, description.facts)),
        links=tuple(map(rewritten, description.links)),
    )
