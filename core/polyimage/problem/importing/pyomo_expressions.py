"""Pyomo's expression trees, on stand-ins. It is imported only once Pyomo is known to be there."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from pyomo.core import expr as tree

from polyimage.problem.importing.common import Names
from polyimage.problem.syntax.faults import InputError, quote
from polyimage.problem.tracing.kinds import as_real
from polyimage.problem.tracing.stand_ins import RealLike

_FUNCTIONS = {
    **{
        name: name
        for name in [
            "sin",
            "cos",
            "tan",
            "sinh",
            "cosh",
            "tanh",
            "exp",
            "log",
            "log10",
            "sqrt",
            "abs",
        ]
    },
    **{f"a{name}": f"arc{name}" for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
}
_OPERATIONS: list[tuple[type, Callable[..., Any]]] = [
    (tree.SumExpression, lambda *terms: reduce(operator.add, terms, 0.0)),
    (tree.NPV_SumExpression, np.add),
    (tree.ProductExpression, np.multiply),
    (tree.DivisionExpression, np.divide),
    (tree.NegationExpression, np.negative),
    (tree.PowExpression, np.power),
    (tree.numeric_expr.MaxExpression, lambda *values: reduce(np.maximum, values)),
    (tree.numeric_expr.MinExpression, lambda *values: reduce(np.minimum, values)),
    (tree.Expr_ifExpression, np.where),
    (tree.EqualityExpression, np.equal),
]


def _is_tree(node: Any) -> bool:
    return bool(getattr(node, "is_expression_type", bool)())


def _nodes(expressions: Sequence[Any], known: Any) -> list[Any]:
    """Those whose ids are not known, each after its operands. A long sum needs no recursion."""
    found: dict[int, Any] = {}
    pending = list(reversed(expressions))
    while pending:
        node = pending[-1]
        operands = node.args if _is_tree(node) and id(node) not in known else ()
        if fresh := [each for each in operands if id(each) not in found and id(each) not in known]:
            pending += reversed(fresh)
        elif id(pending.pop()) not in known:
            found[id(node)] = node
    return list(found.values())


def leaves_of(expressions: Sequence[Any]) -> list[Any]:
    """The variables and the mutable parameters."""
    return [
        node
        for node in _nodes(expressions, ())
        if not _is_tree(node) and hasattr(node, "parent_block") and not node.is_constant()
    ]


def value_of(expression: Any) -> Any:
    return expression() if callable(expression) else expression


class Translator:
    def __init__(self, inputs: list[Any], names: Names) -> None:
        self.named: dict[str, RealLike] = {}
        self._inputs, self._names = inputs, names
        self._values: dict[int, Any] = {}
        self._nodes: list[Any] = []  # kept alive, so that their ids stay theirs

    def of(self, expression: Any, x: Sequence[Any], place: str) -> Any:
        """`x` has a stand-in for each input."""
        values = self._values
        if not values:
            values |= zip(map(id, self._inputs), x, strict=True)
        try:
            for node in _nodes([expression], values):
                self._nodes.append(node)
                operands = [values[id(each)] for each in node.args] if _is_tree(node) else None
                values[id(node)] = self._applied(node, operands)
        except InputError as error:
            raise InputError(f"in {quote(place)}, {error.cause}") from None
        return values[id(expression)]

    def _applied(self, node: Any, operands: list[Any] | None) -> Any:
        if operands is None:
            if (value := value_of(node)) is None or isinstance(value, str):
                raise InputError("an expression has no value, or is no number")
            return value if isinstance(value, bool) else np.float64(value)
        if node.is_named_expression_type():
            if hasattr(node, "parent_block"):
                self.named[self._names.new(node.name)] = as_real(operands[0], node.name)
            return operands[0]
        if isinstance(node, tree.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
            return getattr(np, _FUNCTIONS[node.getname()])(*operands)
        if isinstance(node, tree.InequalityExpression):
            return (np.less if node.strict else np.less_equal)(*operands)
        if isinstance(node, tree.RangedExpression):
            below, above = (np.less if strict else np.less_equal for strict in node.strict)
            return below(*operands[:2]) & above(*operands[1:])
        for kind, operation in _OPERATIONS:
            if isinstance(node, kind):
                return operation(*operands)
        raise InputError(f"Pyomo's {node.getname()} is not supported")
