"""Split a traced condition into the comparisons that a problem can list."""

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing.conditions import OPPOSITE, choose, negate
from polyimage.problem.tracing.intervals import EVERYTHING
from polyimage.problem.tracing.stand_ins import (
    Comparison,
    Conjunction,
    Negation,
    Real,
    RealLike,
    Truth,
)


def constraints_of(entry: Truth) -> list[Real]:
    """They all hold exactly where the entry is true."""
    found, pending = [], [entry]
    while pending:
        match pending.pop():
            case False:
                found.append(_constraint(0, ">=", 1))
            case Conjunction(left=left, right=right):
                pending += [right, left]
            case Comparison(stands_for=None) as comparison:
                # Its guard is not needed: where a side is undefined, the point is not in S.
                found.append(_constraint(comparison.left, comparison.sign, comparison.right))
            case Comparison(stands_for=original) if original is not None:
                pending.append(original)
            case Negation(operand=Comparison(stands_for=None) as comparison):
                found.append(_opposite(comparison))
            case Negation(operand=Comparison(stands_for=original)) if original is not None:
                pending.append(negate(original))
            case Negation():
                raise InputError("for 'a >= 0 or b >= 0', write np.maximum(a, b) >= 0")
    return found


def _opposite(comparison: Comparison) -> Real:
    if comparison.sign == "==":
        raise InputError("S must be closed, so compare with <=, >= or ==")
    if comparison.guard is True:
        return _constraint(comparison.left, OPPOSITE[comparison.sign], comparison.right)
    return _constraint(choose(comparison, 1, 0), "<=", 0.5)  # it also holds where a side is NaN


def _constraint(left: RealLike, sign: str, right: RealLike) -> Real:
    """To the writer, it is one more operation."""
    return Real(sign, (left, right), EVERYTHING)
