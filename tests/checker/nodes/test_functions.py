"""The compiled functions, against Arb."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb

from polyimage.checker.functions import precisely
from polyimage.checker.rounded.nodes import functions, tape
from polyimage.checker.rounded.nodes.arithmetic import HUGE, TINY

pytestmark = pytest.mark.slow
POWERS = [
    *((tape.EVEN_POWER, Fraction(p)) for p in ("2", "4", "-2", "2/3", "100")),
    *((tape.ODD_POWER, Fraction(p)) for p in ("3", "-1", "1/3", "5/3", "-63")),
    *((tape.ROOT, Fraction(p)) for p in ("1/2", "-1/2", "7/4")),
]
PLAIN = {tape.EXP: "exp", tape.LOG: "log", tape.SIN: "sin", tape.ATAN: "atan", tape.RELU: "relu"}
ALL = [*POWERS, *((operation, Fraction(0)) for operation in PLAIN)]


def truth(operation, p, x):
    if operation == tape.RELU:
        return arb(max(x, 0.0))
    if operation in PLAIN:
        return getattr(arb(x), PLAIN[operation])()
    size = arb(abs(x)) ** (arb(p.numerator) / p.denominator)
    return -size if operation == tape.ODD_POWER and x < 0 else size


def arguments(operation, count, rng):
    largest = 2.99 if operation in (tape.SIN, tape.EXP) else rng.choice([1, 300], count)
    signs = 1 if operation in (tape.ROOT, tape.LOG) else rng.choice([-1, 1], count)
    return signs * 10 ** (largest * rng.uniform(-1, 1, count))


@pytest.mark.parametrize(("operation", "p"), ALL)
def test_values_keep_to_their_doubt(operation, p):
    with precisely():
        for x in arguments(operation, 1000, np.random.default_rng(0)).tolist():
            found, true = functions.value(operation, float(p), x), truth(operation, p, x)
            if math.isinf(found):
                assert true * math.copysign(1, found) > HUGE
            else:
                allowed = functions.DOUBT * (abs(found) + (operation == tape.SIN)) + TINY
                assert abs(true - found) < allowed / 4, x


@pytest.mark.parametrize(("operation", "p"), ALL)
def test_ranges_and_strips_hold_the_function(operation, p):
    rng, sharp = np.random.default_rng(1), 0
    with precisely():
        for _ in range(150):
            low = rng.uniform(0.001 if operation in (tape.ROOT, tape.LOG) else -4, 4)
            high = low + 10 ** rng.uniform(-6, 1)
            near = rng.uniform(low, high)
            s = functions.slope(operation, float(p), near)
            near = rng.choice([near, math.nan])
            least, most = functions.image(operation, float(p), low, high)
            below, above = functions.strip(operation, float(p), low, high, s, near)
            rests = []
            for x in np.linspace(low, high, 30).clip(low, high).tolist():
                true = truth(operation, p, x)
                rests.append(rest := true - arb(s) * x)
                assert not (true < least or true > most or rest < below or rest > above)
            spread = float(max(rests) - min(rests))
            sharp += above - below < 1.1 * spread + 1e-8 * (1 + abs(s) + max(-least, most))
    assert sharp > 120  # the others have a pole
