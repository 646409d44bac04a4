"""One set of outputs, or of constraints, from those that each path gave."""

from typing import Any, NamedTuple

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing import reals
from polyimage.problem.tracing.conditions import OPPOSITE, both, choose_truth, negate
from polyimage.problem.tracing.intervals import Interval
from polyimage.problem.tracing.paths import Fork
from polyimage.problem.tracing.stand_ins import Comparison, Conjunction, Negation, RealLike, Truth


class Outputs(NamedTuple):
    names: list[Any] | None  # the keys, if a dict was returned
    values: list[RealLike]


def joined_outputs(tree: Fork[Outputs] | Outputs | None) -> Outputs:
    if tree is None:
        raise InputError("it returns None or NaN, whatever its argument is")
    if not isinstance(tree, Fork):
        return tree
    if tree.then is None or tree.otherwise is None:
        keys, values = joined_outputs(tree.then or tree.otherwise)
        zero = _zero_where(negate(tree.condition) if tree.then is None else tree.condition)
        return Outputs(keys, [reals.add(value, zero) for value in values[:1]] + values[1:])
    then, otherwise = joined_outputs(tree.then), joined_outputs(tree.otherwise)
    names = [set(side.names or ()) for side in (then, otherwise)]
    if len(then.values) != len(otherwise.values) or names[0] != names[1]:
        raise InputError("it returns other outputs on one side of an if than on the other")
    order = [(otherwise.names or []).index(name) for name in then.names or ()]
    others = [otherwise.values[place] for place in order] or otherwise.values
    pairs = zip(then.values, others, strict=True)
    return Outputs(then.names, [reals.chosen(tree.condition, *pair) for pair in pairs])


def _zero_where(truth: Truth) -> RealLike:
    """It is not defined elsewhere, which takes those points out of S at every step."""
    match truth:
        case Conjunction(left=left, right=right):
            return reals.add(_zero_where(left), _zero_where(right))
        case Comparison(guard=True, stands_for=None, sign=sign) if sign != "==":
            return _zero_if(truth.left, sign, truth.right)
        case Negation(operand=Comparison(guard=True, stands_for=None) as own):
            return _zero_if(own.left, OPPOSITE.get(own.sign, "!="), own.right)
    return _zero_if(reals.chosen(truth, 1, -1), ">=", 0)


def _zero_if(left: RealLike, sign: str, right: RealLike) -> RealLike:
    margin = reals.subtract(right, left) if "<" in sign else reals.subtract(left, right)
    if sign == "!=":
        witness = reals.divide(1, margin)
    else:
        witness = reals.call("sqrt" if "=" in sign else "log", margin)
    return reals.derived("*", (0, witness), Interval(0.0, 0.0))


def joined_truths(tree: Fork[list[Truth]] | list[Truth] | None) -> list[Truth]:
    if not isinstance(tree, Fork):
        return [False] if tree is None else tree
    if tree.then is None or tree.otherwise is None:
        condition = negate(tree.condition) if tree.then is None else tree.condition
        return [both(condition, truth) for truth in joined_truths(tree.then or tree.otherwise)]
    then, otherwise = joined_truths(tree.then), joined_truths(tree.otherwise)
    if len(then) != len(otherwise):
        raise InputError("it returns more comparisons on one side of an if than on the other")
    return [choose_truth(tree.condition, *pair) for pair in zip(then, otherwise, strict=True)]
