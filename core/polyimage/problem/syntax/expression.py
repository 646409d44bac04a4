"""The tree of an expression. Nodes are immutable and compare by value."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Number:
    value: Fraction


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Sum:
    """Two or more terms, none of them a Sum; a constant term comes last."""

    terms: tuple[Expression, ...]


@dataclass(frozen=True)
class Product:
    """Two or more factors, none of them a Product; a constant factor comes first."""

    factors: tuple[Expression, ...]


@dataclass(frozen=True)
class Quotient:
    """Defined where the denominator, which is never a Number, is not zero."""

    numerator: Expression
    denominator: Expression


@dataclass(frozen=True)
class Power:
    """The real power p/q: an even q needs base >= 0, and a negative p needs base != 0."""

    base: Expression
    exponent: Fraction


@dataclass(frozen=True)
class Abs:
    argument: Expression


@dataclass(frozen=True)
class Min:
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Max:
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Call:
    """exp, log, sin, cos, atan, sinh or tanh. The other functions are written with these."""

    function: str
    argument: Expression


@dataclass(frozen=True)
class Choice:
    """`then` where condition >= 0, and else `otherwise`. Only that one must be defined."""

    condition: Expression
    then: Expression
    otherwise: Expression


Expression = Number | Name | Sum | Product | Quotient | Power | Abs | Min | Max | Call | Choice


def operands(node: Expression) -> list[Expression]:
    found: list[Expression] = []
    for part in vars(node).values():
        if isinstance(part, tuple):
            found += part
        elif isinstance(part, Expression):
            found.append(part)
    return found


@dataclass(frozen=True)
class Relation:
    """`expression == 0` or `expression >= 0`."""

    expression: Expression
    is_equality: bool
    is_strict: bool = False  # enclosures read > as >=; the inner set keeps it strict
