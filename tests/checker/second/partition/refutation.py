"""Show that no point of a box makes all of some functions non-negative."""

from math import ceil, floor, inf, isfinite

import numpy as np
from flint import arb
from scipy.optimize import linprog

from checker.second.partition.forms import Form

MOST_PIECES = 500  # twice what the true proofs in the tests need; a false one uses them all


def is_impossible(conditions, box, whole=()):
    """`conditions` takes a form for each side of the box. The sides in `whole` are integers."""
    pieces = [[inwards(*ends) if i in whole else ends for i, ends in enumerate(box)]]
    for _ in range(MOST_PIECES):
        piece = pieces.pop()
        if all(low <= high for low, high in piece):
            forms = conditions([Form.axis(i, *ends) for i, ends in enumerate(piece)])
            if not any(f.range.high < 0 for f in forms) and not have_negative_sum(forms, len(box)):
                shares = [share(now, first) for now, first in zip(piece, box, strict=True)]
                if not any(shares) or all(f.range.low >= 0 for f in forms):
                    return False
                i = shares.index(max(shares))
                for half in halves(*piece[i], i in whole):
                    pieces.append([*piece[:i], half, *piece[i + 1 :]])
        if not pieces:
            return True
    return False


def have_negative_sum(forms, size):
    """A linear program proposes the weights, and Arb checks the sum."""
    forms = [f for f in forms if f.is_finite() and f.reach > 0]
    if len(forms) < 2:
        return False
    reach = np.array([float(f.reach) for f in forms])
    rows = [[-float(f.slopes.get(i, 0)) / float(f.reach) for i in range(size)] + [1] for f in forms]
    tops = [float(f.constant.upper()) for f in forms] / reach
    best = linprog([0] * size + [-1], rows, tops, bounds=[(-1, 1)] * size + [(None, None)])
    if not best.success:
        return False
    weights = np.abs(best.ineqlin.marginals / reach).tolist()
    total = sum((f * Form(arb(w), {}) for f, w in zip(forms, weights, strict=True)), Form.of(0))
    return total.range.high < 0


def inwards(low, high):
    return float(ceil(low)) if low > -inf else low, float(floor(high)) if high < inf else high


def share(piece, first):
    width, full = piece[1] - piece[0], first[1] - first[0]
    return width / full if 0 < full < inf else width


def halves(low, high, is_whole):
    at = (low + high) / 2
    if not isfinite(at):
        at = low + abs(low) + 1 if low > -inf else high - abs(high) - 1 if high < inf else 0.0
    return [inwards(low, at), inwards(floor(at) + 1, high)] if is_whole else [(low, at), (at, high)]
