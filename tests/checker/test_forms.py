"""Each operation's affine form holds Arb's value, on wide and narrow boxes at every scale."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx, fmpq

from polyimage.checker.rounded.forms import Form, middle_and_radius

PLACES = (-1, -0.6, 0, 0.3, 1)
EXPONENTS = [
    Fraction(text) for text in ("2", "3", "7", "40", "-1", "-2", "1/2", "-1/2", "1/3", "2/3", "7/4")
]


def real_power(x, exponent):
    if x < 0 and exponent.denominator % 2 == 0:
        return arb("nan")
    size = abs(x) ** arb(fmpq(exponent.numerator, exponent.denominator))
    return -size if x < 0 and exponent.numerator % 2 else size


OPERATIONS = {
    **{
        name: (lambda x, y, name=name: x.call(name), lambda x, y, name=name: getattr(x, name)())
        for name in ("exp", "log", "sin", "cos", "atan", "sinh", "tanh")
    },
    **{
        f"power {p}": (lambda x, y, p=p: x.power(p), lambda x, y, p=p: real_power(x, p))
        for p in EXPONENTS
    },
    "times": (Form.times, lambda x, y: x * y),
    "max": (Form.max, lambda x, y: x.max(y)),
    "sum": (
        lambda x, y: Form.sum([(0.1, x), (-1, y)], np.array([[-3.0], [3.0]])),
        lambda x, y: x * fmpq(1, 10) - y + 3,
    ),
}


def intervals(rng, count):
    """Half are of ordinary size, where curvature matters; some end at 0 or cross it."""
    is_extreme = rng.random(count) < 0.5
    size = np.where(
        is_extreme, 10 ** rng.uniform(-300, 300, count), 10 ** rng.uniform(-1, 1, count)
    )
    size[::7] = 10 ** rng.uniform(1, 20, len(size[::7]))
    middle = size * rng.choice([-1, 1, 1], count)
    width = size * rng.choice([0, 1e-15, 1e-8, 1e-3, 0.01, 0.03, 0.3, 1, 3], count)
    return np.array([width - middle, width + middle])


def input_form(top, symbol):
    linear = np.zeros((3, top.shape[1]))
    linear[0], linear[symbol] = middle_and_radius(top)
    return Form.settled(linear, np.zeros(top.shape[1]), top)


@pytest.fixture(autouse=True)
def exact_sums():
    with ctx.workprec(2300), np.errstate(all="ignore"):  # enough to add any two doubles
        yield


@pytest.mark.parametrize("name", OPERATIONS)
def test_the_form_and_the_interval_hold_the_value(name):
    rng, (operation, truth), count = np.random.default_rng(1), OPERATIONS[name], 500
    x, y = input_form(intervals(rng, count), 1), input_form(intervals(rng, count), 2)
    found, tested = operation(x, y), 0
    for k in range(count):
        for e in zip(PLACES, rng.permutation(PLACES), strict=True):
            a, b = (
                arb(f.linear[0, k]) + arb(f.linear[i, k]) * e[i - 1] for i, f in ((1, x), (2, y))
            )
            a, b = (
                v.max(-arb(f.top[0, k])).min(arb(f.top[1, k])).mid() for v, f in ((a, x), (b, y))
            )
            if not (value := truth(a, b)).is_finite():
                continue
            assert not (value > found.top[1, k] or -value > found.top[0, k]), (a, b)
            if np.isfinite(found.error[k]):
                places = [
                    (v - f.linear[0, k]) / f.linear[i, k] if f.linear[i, k] else arb(0)
                    for i, v, f in ((1, a, x), (2, b, y))
                ]
                line = (
                    found.linear[0, k]
                    + places[0] * found.linear[1, k]
                    + places[1] * found.linear[2, k]
                )
                assert not abs(value - line) > found.error[k], (a, b)
                tested += 1
    assert tested > 1000
