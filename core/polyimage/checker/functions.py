"""The functions, in Arb's balls. Nothing else is trusted for their values."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flint import arb, ctx, fmpq

BITS, TERMS = 256, 12


@contextmanager
def precisely() -> Iterator[None]:
    saved = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = BITS, TERMS + 1
    try:
        yield
    finally:
        ctx.prec, ctx.cap = saved


def apply(function: str, x: Any) -> Any:
    """To a ball, or to a power series of balls."""
    if function == "sinh":
        return (x.exp() - (-x).exp()) / 2
    if function == "tanh":
        return 1 - 2 / (1 + (2 * x).exp())
    return getattr(x, function)()


def ends(ball: arb) -> tuple[fmpq, fmpq]:
    """Rationals around a ball, which must lie within the range of doubles."""
    if not abs(ball) < 1e305:
        raise OverflowError("a constant is too large for doubles")
    low, high = (ball.lower() * 2**2000).floor(), (ball.upper() * 2**2000).ceil()
    return low.lower().fmpq() / 2**2000, high.upper().fmpq() / 2**2000
