"""Forms that also say which input to halve."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from polyimage.checker.rounded.forms import Form

HUGE = 1e30  # stands for an infinite error, so that shares of it can be compared


class Blamed(Form):
    """blame[i] is the part of the error that comes from the width of input i."""

    blame: Any = None  # (n, k), or None for a form that is linear

    @classmethod
    def combination(
        cls, terms: Sequence[tuple[Any, Self]], constant: Any, remainder: Any, top: Any = np.inf
    ) -> Self:
        form = super().combination(terms, constant, remainder, top)
        parts = [
            np.fmin(abs(slope), HUGE) * own.blame for slope, own in terms if own.blame is not None
        ]
        if np.ndim(remainder):
            # A remainder is shared evenly by the operands, and within each by what makes it wide.
            for _, own in terms:
                widths = (
                    abs(own.linear[1:]) if own.blame is None else abs(own.linear[1:]) + own.blame
                )
                parts.append(
                    widths * (np.fmin(remainder, HUGE) / len(terms) / (widths.sum(axis=0) + 1e-250))
                )
            blame = sum(parts[1:], parts[0])
            form.blame = blame * (np.fmin(form.error, HUGE) / (blame.sum(axis=0) + 1e-250))
        elif parts:
            form.blame = sum(parts[1:], parts[0])
        return form
