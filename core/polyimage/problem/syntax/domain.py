"""The rules of definedness that may take points out of S, so that the user can be told of them.

A root, a quotient or a logarithm is not defined everywhere, and S holds only the points at which
all is defined. A rule is left out here only if it is shown to hold wherever the constraints do.
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax import folding
from polyimage.problem.syntax.definedness import Guards, Sign, rules_in
from polyimage.problem.syntax.faults import shorten
from polyimage.problem.syntax.ranges import Range, range_of
from polyimage.problem.syntax.script import Script
from polyimage.problem.syntax.writing import text_of

Terms = frozenset[tuple[tree.Expression, Fraction]]  # each with its coefficient


class DomainRule(NamedTuple):
    """`value sign 0` must hold, at the points where all the `guards` do."""

    place: str  # such as "map.y"
    value: tree.Expression
    sign: Sign
    guards: Guards

    def __str__(self) -> str:
        where = f" where {shorten(relation_text(self.guards[-1]))}" if self.guards else ""
        return f"{self.place} needs {shorten(text_of(self.value))} {self.sign} 0{where}"


class _Margin(NamedTuple):
    """A value is at least `least`, or strictly above it. Of two margins, the greater says more."""

    least: Fraction | float
    is_strict: bool


def relation_text(relation: tree.Relation) -> str:
    return f"{text_of(relation.expression)} {'>' if relation.is_strict else '>='} 0"


def domain_rules(script: Script) -> list[DomainRule]:
    """Those that may fail at a point where the constraints hold."""
    return [
        rule
        for rule, margin in _rules_with_margins(script)
        if margin < _Margin(Fraction(0), is_strict=rule.sign != ">=")
    ]


def possible_poles(script: Script) -> list[DomainRule]:
    """Those on a divisor, or a logarithm's argument, that may come arbitrarily close to 0."""
    rules = _rules_with_margins(script)
    return [rule for rule, margin in rules if rule.sign != ">=" and margin.least <= 0]


def _rules_with_margins(script: Script) -> list[tuple[DomainRule, _Margin]]:
    """Each rule once, at the first place that has it, with how far its value is kept from 0."""
    places = [(f"{key}.{name}", value) for key, name, value, _ in script.definitions]
    places += [(f"constraints[{i}]", relation.expression) for i, relation, _ in script.constraints]
    places += [(f"map.{name}", value) for name, value in script.outputs]
    found: dict[object, DomainRule] = {}
    for place, value in places:
        for rule in rules_in(value, {}):
            found.setdefault(rule, DomainRule(place, *rule))
    if not found:
        return []
    ranges = script.ranges()
    # After the first step, the constraints say nothing of the variables that the map replaced.
    stated = [relation for _, relation, again in script.constraints if again or script.steps == 1]
    margins = _margins(stated)
    return [(rule, _margin_of(rule, ranges, margins)) for rule in found.values()]


def _margin_of(
    rule: DomainRule, ranges: Mapping[str, Range], stated: Mapping[Terms, _Margin]
) -> _Margin:
    guarded, found = _margins(list(rule.guards)), []
    sides = [rule.value, folding.negate(rule.value)] if rule.sign == "!=" else [rule.value]
    for value in sides:
        terms, constant = _linear(value)
        found.append(_Margin(range_of(value, ranges).low, is_strict=False))
        for margins in (stated, guarded):
            if margin := margins.get(terms):
                found.append(_Margin(margin.least + constant, margin.is_strict))
    return max(found)


def _margins(relations: list[tree.Relation]) -> dict[Terms, _Margin]:
    margins: dict[Terms, _Margin] = {}
    for relation in relations:
        terms, constant = _linear(relation.expression)
        margin = _Margin(-constant, relation.is_strict)
        margins[terms] = max(margin, margins.get(terms, margin))
    return margins


def _linear(node: tree.Expression) -> tuple[Terms, Fraction]:
    """As terms with their coefficients, and a constant: so that their order does not matter."""
    constant = Fraction(0)
    totals: dict[tree.Expression, Fraction] = defaultdict(Fraction)
    pending: list[tuple[tree.Expression, Fraction]] = [(node, Fraction(1))]
    while pending:
        part, scale = pending.pop()
        match part:
            case tree.Number(value):
                constant += scale * value
            case tree.Sum(terms):
                pending += [(term, scale) for term in terms]
            case tree.Product((tree.Number(value), *rest)):
                pending.append((folding.multiply(rest), scale * value))
            case _:
                totals[part] += scale
    return frozenset(totals.items()), constant
