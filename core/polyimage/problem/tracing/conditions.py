"""Comparisons, logic, and the choice between two real values."""

import math
import operator

from polyimage.problem.tracing import intervals
from polyimage.problem.tracing.nodes import domain_of, is_whole, range_of, record, require_finite
from polyimage.problem.tracing.stand_ins import (
    Cases,
    Comparison,
    Condition,
    Conjunction,
    Negation,
    Real,
    RealLike,
    Truth,
    key_of,
)

# A larger condition is abbreviated, or a loop that reuses conditions would double its text.
LARGEST_CONDITION = 16
OPPOSITE = {"<=": ">", ">": "<=", "<": ">=", ">=": "<"}
_PLAIN = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
}


def compare(sign: str, left: RealLike, right: RealLike) -> Truth:
    """As in NumPy, a comparison with NaN is false."""
    guard = both(domain_of(left), domain_of(right))
    plain = [side for side in (left, right) if not isinstance(side, Real)]
    if len(plain) == 2 or not all(map(math.isfinite, plain)):
        # Beside inf or NaN, all finite values compare alike.
        sides = (0 if isinstance(side, Real) else side for side in (left, right))
        return both(guard, bool(_PLAIN[sign](*sides)))
    if isinstance(guard, bool):
        return guard and Comparison(1, sign, left, right)
    guard = _abbreviated(guard)
    return Comparison(1 + guard.size, sign, left, right, guard)


def settled(truth: Truth) -> Truth:
    """Its value, if the bounds leave it only one."""
    if isinstance(truth, Negation):
        return negate(settled(truth.operand))
    if not isinstance(truth, Comparison):
        return truth
    left, right = range_of(truth.left), range_of(truth.right)
    if truth.sign == "==":
        return False if left.high < right.low or right.high < left.low else truth
    answers = {_PLAIN[truth.sign](a, b) for a in left for b in right}
    return truth if len(answers) > 1 else answers.pop() and truth.guard


def negate(a: Truth) -> Truth:
    if isinstance(a, bool):
        return not a
    return a.operand if isinstance(a, Negation) else Negation(a.size, a)


def both(a: Truth, b: Truth) -> Truth:
    if isinstance(a, bool):
        return b if a else False
    if isinstance(b, bool):
        return a if b else False
    if a is b:
        return a
    a, b = _abbreviated(a), _abbreviated(b)
    return Conjunction(a.size + b.size, a, b)


def either(a: Truth, b: Truth) -> Truth:
    return negate(both(negate(a), negate(b)))


def differ(a: Truth, b: Truth) -> Truth:
    return choose_truth(a, negate(b), b)


def choose_truth(condition: Truth, then: Truth, otherwise: Truth) -> Truth:
    if key_of(then) == key_of(otherwise):
        return then
    return either(both(condition, then), both(negate(condition), otherwise))


def choose(condition: Truth, then: RealLike, otherwise: RealLike) -> RealLike:
    if isinstance(condition, bool):
        return then if condition else otherwise
    if key_of(then) == key_of(otherwise):
        return then
    require_finite(then)
    require_finite(otherwise)
    choice = _nested_ifs(condition, then, otherwise)
    choice.domain = choose_truth(condition, domain_of(then), domain_of(otherwise))
    choice.cases = Cases(condition, then, otherwise)
    return choice


def _nested_ifs(condition: Condition, then: RealLike, otherwise: RealLike) -> Real:
    """The text's `if` takes one inequality, and evaluates only the side that is taken."""
    if isinstance(condition, Negation):
        return _nested_ifs(condition.operand, otherwise, then)
    if isinstance(condition, Conjunction):
        return _nested_ifs(condition.left, _nested_ifs(condition.right, then, otherwise), otherwise)
    assert isinstance(condition, Comparison)
    left, right = condition.left, condition.right
    if condition.sign == "==":
        choice = _if(">=", left, right, _if("<=", left, right, then, otherwise), otherwise)
    else:
        choice = _if(condition.sign, left, right, then, otherwise)
    if isinstance(condition.guard, Condition):
        return _nested_ifs(condition.guard, choice, otherwise)
    return choice


def _if(sign: str, left: RealLike, right: RealLike, then: RealLike, otherwise: RealLike) -> Real:
    choice = record(
        f"if {sign}",
        (left, right, then, otherwise),
        intervals.hull(range_of(then), range_of(otherwise)),
        domain=True,  # `choose` sets it, on the outermost `if`
        is_whole=is_whole(then) and is_whole(otherwise),
    )
    choice.has_plateaus = True
    return choice


def _abbreviated(condition: Condition) -> Condition:
    """A large condition becomes one comparison of its indicator, which the text can name."""
    if condition.size <= LARGEST_CONDITION:
        return condition
    return Comparison(1, ">=", _nested_ifs(condition, 1, 0), 0.5, stands_for=condition)
