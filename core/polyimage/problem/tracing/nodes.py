"""Record one real operation, with what is known about its result."""

import math
from collections.abc import Iterable

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing.intervals import Interval
from polyimage.problem.tracing.stand_ins import Real, RealLike, Truth


def record(
    operation: str, operands: tuple[RealLike, ...], range: Interval, domain: Truth, is_whole: bool
) -> Real:
    traced = [operand for operand in operands if isinstance(operand, Real)]
    for operand in operands:
        require_finite(operand)
    return Real(
        operation,
        operands,
        range,
        domain,
        is_whole,
        is_constant=all(operand.is_constant for operand in traced),
        has_plateaus=range.low == range.high or any(operand.has_plateaus for operand in traced),
        may_be_infinite=any(operand.may_be_infinite for operand in traced),
    )


def in_order(roots: Iterable[RealLike]) -> list[Real]:
    """The distinct operations, each after its operands. A loop may be too long to recurse."""
    found: dict[bytes, Real] = {}
    pending = [root for root in roots if isinstance(root, Real)]
    while pending:
        node = pending[-1]
        if fresh := [x for x in node.operands if isinstance(x, Real) and x.key not in found]:
            pending += fresh
        else:
            found.setdefault(pending.pop().key, node)
    return list(found.values())


def require_finite(value: RealLike) -> None:
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(
            f"{value} is not a finite number. To leave points out of S, use 'constraints'"
        )


def equals(value: RealLike, number: float) -> bool:
    """Whether `value` is this plain number."""
    return not isinstance(value, Real) and value == number


def range_of(value: RealLike) -> Interval:
    return value.range if isinstance(value, Real) else Interval(float(value), float(value))


def domain_of(value: RealLike) -> Truth:
    return value.domain if isinstance(value, Real) else not math.isnan(value)


def is_whole(value: RealLike) -> bool:
    return value.is_whole if isinstance(value, Real) else float(value).is_integer()


def may_stay_zero(value: RealLike) -> bool:
    """Whether it may be 0 on a set with volume, and not only at isolated points."""
    if not isinstance(value, Real):
        return value == 0
    return value.has_plateaus and value.range.holds_zero()
