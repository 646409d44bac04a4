"""The functions, in Arb's balls. Nothing else is trusted for their values."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flint import arb, arb_series, ctx, fmpq

from polyimage.errors import require

BITS, TERMS = 256, 12
_lock = threading.Lock()
_found: list[tuple[int, int]] = []  # FLINT's settings, as each open `precisely` found them


@contextmanager
def precisely() -> Iterator[None]:
    """All threads share FLINT's settings, so only the last to leave puts the first ones back."""
    with _lock:
        _found.append((ctx.prec, ctx.cap))
        ctx.prec, ctx.cap = BITS, TERMS + 1
    try:
        yield
    finally:
        with _lock:
            ctx.prec, ctx.cap = _found.pop()


def taylor_coefficients(series: arb_series) -> list[arb]:
    """Those of the powers 0 to TERMS.

    Other code may lower FLINT's settings at any moment. Fewer bits only widen the balls, but the
    missing terms of a shortened series are unknown, and must not pass for zeros.
    """
    require(series.prec > TERMS, "another thread shortened FLINT's power series during the check")
    known = series.coeffs()[: TERMS + 1]
    return known + [arb(0)] * (TERMS + 1 - len(known))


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
