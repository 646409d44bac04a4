"""The checker where doubles underflow or overflow, or other code changes FLINT's settings."""

import threading
from fractions import Fraction
from math import factorial
from types import SimpleNamespace

import numpy as np
import pytest
from flint import ctx, fmpq

import polyimage
from polyimage.checker.exact import curves
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.functions import TERMS, precisely
from polyimage.checker.rounded import taylor_tables
from polyimage.checker.rounded.forms import SIDES, Form
from polyimage.checker.rounded.verdicts import Rows


def constant(value, slope=0.0):
    linear = np.array([[value], [slope]])
    return Form.settled(linear, np.zeros(1), SIDES * value + abs(slope))


@pytest.mark.parametrize("seed", range(20))
def test_a_subnormal_times_a_huge_slope_stays_within_its_error(seed):
    rng = np.random.default_rng(seed)
    value, slope = -(10 ** rng.uniform(-320, -305)), 10 ** rng.uniform(100, 300)
    form = Form.sum([(slope, constant(value))], 0 * SIDES)
    true = Fraction(slope) * Fraction(value)
    assert abs(true - Fraction(form.linear[0, 0])) <= Fraction(form.error[0])


@np.errstate(all="ignore")
def test_a_sum_of_rows_that_overflows_drops_no_box():
    """The rows' exact sum is 1e308, but its first two terms overflow to -inf."""
    model = SimpleNamespace(size=1, equalities=slice(6, 6), are_undefined=lambda forms: False)
    forms = [constant(0.0, 1.0), *(constant(sign * 1e308, 1.0) for sign in (-1, -1, 1, 1, 1))]
    rows = Rows.in_cells(model, forms, *np.array([0.0, 1.0, 0.0]).reshape(3, 1, 1), True)
    multipliers = np.array([0.0, 1, 1, 1, 1, 1, 0])[:, None]
    assert not rows.bound(multipliers)[0] < 0


def proves_a_falsehood():
    """At x = 4, the sine lies 0.09 below its Taylor polynomial of degree 9."""
    x, sine = Poly.variable(0), Poly.variable(1)
    taylor = Poly.sum(x**k * fmpq((-1) ** (k // 2), factorial(k)) for k in (1, 3, 5, 7, 9))
    return curves.is_positive_along(sine - taylor + fmpq(1, 1000), 0, {1: "sin"}, fmpq(-4), fmpq(4))


def test_a_series_that_other_code_shortened_is_an_error(monkeypatch):
    monkeypatch.setattr(curves, "afford", lambda: setattr(ctx, "cap", 10))
    with pytest.raises(polyimage.ProofError, match="shortened"):
        proves_a_falsehood()
    series = taylor_tables.arb_series
    monkeypatch.setattr(taylor_tables, "arb_series", lambda terms: series(terms, prec=TERMS))
    with pytest.raises(polyimage.ProofError, match="shortened"):
        taylor_tables.at_points("sinh", np.array([123.4]))


def test_a_check_that_ends_in_one_thread_leaves_the_other_its_settings(monkeypatch):
    has_entered, may_leave, before = threading.Event(), threading.Event(), (ctx.prec, ctx.cap)

    def other_check():
        with precisely():
            has_entered.set()
            may_leave.wait()

    thread = threading.Thread(target=other_check)
    thread.start()
    has_entered.wait()
    monkeypatch.setattr(curves, "afford", lambda: (may_leave.set(), thread.join()))
    assert not proves_a_falsehood()
    assert (ctx.prec, ctx.cap) == before
