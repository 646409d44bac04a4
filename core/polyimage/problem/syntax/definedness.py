"""Where an expression is defined, and how to give it a value everywhere else too."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Literal, NamedTuple

from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax import folding
from polyimage.problem.syntax.faults import InputError
from polyimage.problem.syntax.limits import MAX_NESTING
from polyimage.problem.syntax.ranges import Range, range_of

Sign = Literal[">=", ">", "!="]
Guards = tuple[tree.Relation, ...]
UNDEFINED = tree.Number(Fraction(-1))


class Rule(NamedTuple):
    """`value sign 0` must hold, at the points where all the `guards` do."""

    value: tree.Expression
    sign: Sign
    guards: Guards  # the conditions of the `if`s around it


def rules_in(
    node: tree.Expression, of_names: Mapping[str, list[Rule]], guards: Guards = ()
) -> Iterator[Rule]:
    """A rule comes after those that its own value needs. `of_names` has those of definitions."""
    if isinstance(node, tree.Choice):
        holds = tree.Relation(node.condition, is_equality=False)
        fails = tree.Relation(folding.negate(node.condition), is_equality=False, is_strict=True)
        yield from rules_in(node.condition, of_names, guards)
        yield from rules_in(node.then, of_names, (*guards, holds))
        yield from rules_in(node.otherwise, of_names, (*guards, fails))
        return
    for operand in tree.operands(node):
        yield from rules_in(operand, of_names, guards)
    match node:
        case tree.Name(name):
            for rule in of_names.get(name, ()):
                yield rule._replace(guards=guards + rule.guards)
        case tree.Quotient(_, below):
            for factor in below.factors if isinstance(below, tree.Product) else (below,):
                yield Rule(factor, "!=", guards)
        case tree.Power(base, exponent) if exponent.denominator % 2 == 0:
            yield Rule(base, ">" if exponent < 0 else ">=", guards)
        case tree.Power(base, exponent) if exponent < 0:
            yield Rule(base, "!=", guards)
        case tree.Call("log", argument):
            yield Rule(argument, ">", guards)


def open_rules(
    node: tree.Expression, of_names: Mapping[str, list[Rule]], ranges: Mapping[str, Range]
) -> list[Rule]:
    """Each rule once, apart from those that interval arithmetic shows to hold."""
    rules = []
    for rule in dict.fromkeys(rules_in(node, of_names)):
        low, high = range_of(rule.value, ranges)
        if not (low > 0 or (low == 0 and rule.sign == ">=") or (high < 0 and rule.sign == "!=")):
            rules.append(rule)
    return rules


def made_total(node: tree.Expression, rules: list[Rule]) -> tree.Expression:
    """The same value where these rules of it hold, and -1 elsewhere."""
    if len(rules) > MAX_NESTING:
        raise InputError(f"it has more than {MAX_NESTING} parts that may not be defined")
    for value, sign, guards in reversed(rules):
        value = tree.Abs(value) if sign == "!=" else value
        for guard in reversed(guards):
            value = _where(guard, value, tree.Number(Fraction(1)))
        node = _where(tree.Relation(value, False, is_strict=sign != ">="), node, UNDEFINED)
    return node


def _where(test: tree.Relation, then: tree.Expression, other: tree.Expression) -> tree.Expression:
    if test.is_strict:
        return folding.choice(folding.negate(test.expression), other, then)
    return folding.choice(test.expression, then, other)
