"""Forms that also say which input to halve."""

from collections.abc import Sequence
from functools import cache
from typing import Any, Self

import numpy as np

from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.quadratic import Quadratic, layout
from polyimage.support.arrays import Array
from polyimage.work import spend_on_arrays

HUGE = 1e30  # stands for an infinite error, so that shares of it can be compared


class Blamed(Form):
    """blame[i] is the part of the error that comes from the width of input i.

    Symbols past the inputs' are carried errors, and count as error here.
    """

    inputs = 0
    blame: Any = None  # (n, k), or None for a form that is linear

    def widths(self) -> Array:
        own = abs(self.linear[1 : 1 + self.inputs])
        return own if self.blame is None else own + self.blame

    @classmethod
    def combination(
        cls, terms: Sequence[tuple[Any, Self]], constant: Any, remainder: Any, top: Any = np.inf
    ) -> Self:
        form = super().combination(terms, constant, remainder, top)
        spend_on_arrays(4 + 10 * len(terms) * np.ndim(remainder), cls.inputs * len(form.error) / 2)
        parts = [
            np.fmin(abs(slope), HUGE) * own.blame for slope, own in terms if own.blame is not None
        ]
        if np.ndim(remainder):
            # A remainder is shared evenly by the operands, and within each by what makes it wide.
            parts += [_scaled(own.widths(), remainder / len(terms)) for _, own in terms]
            form.blame = _scaled(sum(parts[1:], parts[0]), form.unexplained())
        elif parts:
            form.blame = sum(parts[1:], parts[0])
        return form

    def unexplained(self) -> Array:
        carried = self.linear[1 + self.inputs :]
        return self.error + abs(carried).sum(axis=0) if len(carried) else self.error

    def merged(self, symbols: slice, into: int | None = None) -> Self:
        form = super().merged(symbols, into)
        form.blame = None if self.blame is None else _scaled(self.blame, form.unexplained())
        return form

    def max(self, other: Self) -> Self:
        """A kink's error goes with the wider operand, where a product's goes with both alike."""
        form = super().max(other)
        is_kinked = form.error > 1.01 * np.maximum(self.error, other.error) + 1e-14 * form.size
        widths = self.widths() + other.widths()
        form.blame = np.where(is_kinked, _scaled(widths, form.unexplained()), form.blame)
        return form

    def choice(self, side: Self, then: Self, otherwise: Self) -> Self:
        """An open choice is best cut along its own side."""
        form = super().choice(side, then, otherwise)
        is_open = (side.top[0] > -1) & (side.top[1] > 0) & (self.top[0] > 0) & (self.top[1] >= 0)
        is_then = (form.top == then.top).all(axis=0)
        a, b = (0.0 if each.blame is None else each.blame for each in (then, otherwise))
        form.blame = np.where(is_open, _scaled(side.widths(), form.error), np.where(is_then, a, b))
        return form


def _scaled(shares: Array, total: Array) -> Array:
    return shares * (np.fmin(total, HUGE) / (shares.sum(axis=0) + 1e-250))


class BlamedQuadratic(Blamed, Quadratic):
    def widths(self) -> Array:
        """In the middle of a symmetric box, an input may have a curvature and no slope."""
        return super().widths() + curvatures(self.linear)

    def unexplained(self) -> Array:
        return self.error


@cache
def blamed(inputs: int, degree: int) -> type[Blamed]:
    return type("Blamed", (Blamed if degree == 1 else BlamedQuadratic,), {"inputs": inputs})


def curvatures(linear: Array) -> Array:
    """(n, k): the size of each input's terms of second order, in a quadratic form."""
    shares = _shares(len(linear))
    return shares @ abs(linear[1 + len(shares) :])


@cache
def _shares(length: int) -> Array:
    n, i, j = layout(length)
    inputs = np.arange(n)[:, None]
    return np.hstack([np.eye(n), ((inputs == i) | (inputs == j)) / 2])


def tangents(linear: Array, points: Array) -> tuple[Array, Array]:
    """For (rows, length, k) quadratic forms: the constants and slopes of their tangents there."""
    n, i, j = layout(linear.shape[1])
    squares, products = linear[:, 1 + n : 1 + 2 * n], linear[:, 1 + 2 * n :]
    bends = 4 * squares * points
    for pair, (a, b) in enumerate(zip(i, j, strict=True)):
        bends[:, a] += products[:, pair] * points[b]
        bends[:, b] += products[:, pair] * points[a]
    constants = linear[:, 0] - (squares + bends * points / 2).sum(axis=1)
    return constants, linear[:, 1 : 1 + n] + bends
