"""Turning a product of transforms round, so that it is evaluated from its last factor inward.

Code such as `T = T @ A` carries a whole matrix from joint to joint, though only one column of the
last is wanted. From the other end, just three numbers pass each joint. That needs a third of the
products, wraps far less in interval arithmetic, and lets the stages follow the arm.

A value is linear in the left operands of its products, if the right ones count as coefficients.
So each node gets a *weight*, as in reverse-mode differentiation, until only nodes that are neither
sums nor products are left. The value is then the sum of those, each times its weight.
"""

from collections import defaultdict
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from polyimage.problem.tracing import reals
from polyimage.problem.tracing.nodes import in_order
from polyimage.problem.tracing.stand_ins import Real, RealLike, key_of

WORTHWHILE = 0.8  # of the products that there were: with more left, the user's own form stays
MOST_VISITS = 200_000  # of nodes; a long iteration would take their square
_LINEAR = ("+", "-", "*")


class Share(NamedTuple):
    """Of a node's weight: a product of these two."""

    factor: RealLike
    rest: RealLike


class _TooLongError(Exception):
    pass


def turned_round(roots: list[RealLike]) -> list[RealLike] | None:
    """The same values with fewer products, if there is such a form."""
    nodes, candidates = in_order(roots), []
    for side in (0, 1):  # with row vectors, the factors gather on the right
        try:
            candidates.append(_Turning(nodes, side).of(roots))
        except _TooLongError:
            return None
    best = min(candidates, key=_products)
    return best if _products(best) < WORTHWHILE * _products(roots) else None


def _products(roots: list[RealLike]) -> int:
    return sum(
        node.operation == "*" and all(map(_varies, node.operands)) for node in in_order(roots)
    )


def _varies(value: RealLike) -> bool:
    return isinstance(value, Real) and not value.is_constant


class _Turning:
    def __init__(self, nodes: list[Real], side: int) -> None:
        self._side, self._visits = side, 0
        self._places = {node.key: place for place, node in enumerate(nodes)}
        self._turned: dict[bytes, RealLike] = {}
        for node in nodes:
            if not self._is_linear(node):
                operands = tuple(self.of(list(node.operands)))
                self._turned[node.key] = replace(node, operands=operands)

    def of(self, values: list[RealLike]) -> list[RealLike]:
        for value in values:
            if isinstance(value, Real) and value.key not in self._turned:
                self._turned[value.key] = self._weighted(value)
        return [self._turned[each.key] if isinstance(each, Real) else each for each in values]

    def _is_linear(self, value: RealLike) -> bool:
        """A part that may be undefined stays whole, since a weight of 0 would drop it."""
        if not isinstance(value, Real) or value.is_constant:
            return False
        return value.operation in _LINEAR and value.domain is True and not value.may_be_infinite

    def _parts(self, node: Real) -> list[tuple[RealLike, RealLike]]:
        """Its operands in which it is linear, with their coefficients."""
        first, second = node.operands
        if node.operation != "*":
            return [(first, 1), (second, 1 if node.operation == "+" else -1)]
        is_first = not _varies(second) or (_varies(first) and self._side == 0)
        return [(first, second) if is_first else (second, first)]

    def _weighted(self, value: Real) -> RealLike:
        shares: dict[bytes, list[Share]] = defaultdict(list, {value.key: [Share(1, 1)]})
        waiting, terms = {value.key: value}, []
        while waiting:
            if (visits := self._visits + len(waiting)) > MOST_VISITS:
                raise _TooLongError
            self._visits = visits
            node = waiting.pop(max(waiting, key=self._places.__getitem__))
            weight = _gathered(shares[node.key])
            if not self._is_linear(node):
                terms.append(reals.multiply(self._turned[node.key], weight))
                continue
            for operand, coefficient in self._parts(node):
                if isinstance(operand, Real):
                    waiting[operand.key] = operand
                    shares[operand.key].append(_share(coefficient, weight))
                else:
                    terms.append(reals.multiply(operand, reals.multiply(coefficient, weight)))
        return _total(terms)


def _share(coefficient: RealLike, weight: RealLike) -> Share:
    """Constants move from the coefficient to the weight, so 2·cos and 3·cos have one factor."""
    while isinstance(coefficient, Real) and coefficient.operation == "*":
        constant, rest = sorted(coefficient.operands, key=_varies)
        if _varies(constant):
            break
        coefficient, weight = rest, reals.multiply(constant, weight)
    if _varies(coefficient):
        return Share(coefficient, weight)
    return Share(1, reals.multiply(coefficient, weight))


def _gathered(shares: list[Share]) -> RealLike:
    by_factor: dict[bytes, list[Share]] = defaultdict(list)
    for share in shares:
        by_factor[key_of(share.factor)].append(share)
    sums = [(own[0].factor, _total([each.rest for each in own])) for own in by_factor.values()]
    return _total([reals.multiply(factor, rest) for factor, rest in sums])


def _total(terms: list[RealLike]) -> RealLike:
    """In one order, so that the rows of a matrix come to share their weights."""
    return reduce(reals.add, sorted(terms or [0], key=key_of))
