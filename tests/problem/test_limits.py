"""Oversized input is refused before anything is expanded, and real sizes pass."""

import random

import pytest
import sympy

import polyimage
from polyimage.errors import ProblemError
from polyimage.problem.model import Problem
from polyimage.problem.syntax.parser import parse_expression
from polyimage.provers.sos.normalize.term_count import count_terms

NAMES = [f"x{i}" for i in range(30)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x0^1000000", "exponent is above 10,000"),
        ("9^9^9", "300 digits"),
        ("1e999999999", "300 digits"),
        ("9" * 5000, "300 digits"),
        ("1e200*x0*1e200", "300 digits"),
        ("(" * 5000 + "x0" + ")" * 5000, "nested more than 50"),
        ("x0^" * 5000 + "2", "nested more than 50"),
        ("x0 + " * 80_000 + "1", "150,000 numbers, names and operators"),
    ],
    ids=lambda text: text[:24],
)
def test_oversized_expression(text, cause):
    with pytest.raises(ProblemError, match=cause):
        Problem(NAMES, [], [text])


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["(x0^50)^50"], "degree 2500"),
        (["abs(abs(x0^60)^60)"], "degree 3600"),
        (["(x0 + x1 + x2 + x3)^500"], "degree 500; the limit is 100"),
        (["(x0 + x1 + x2 + x3)^100"], "176,851 terms"),
        (["*".join(f"({name} + 1)" for name in NAMES)], "terms; the limit"),
        (["(x0 + x1 + x2 + x3)^60"] * 20, "500,000 terms"),
    ],
)
def test_degree_and_terms_limit_only_the_methods_that_multiply_out(texts, cause):
    problem = Problem(NAMES, [f"0 <= {name} <= 1" for name in NAMES], texts)
    with pytest.raises(polyimage.TooLargeError, match=f"{cause}.*subdivision"):
        polyimage.approximate(problem, "lifted", 1)


def test_subdivision_takes_a_degree_past_that_limit():
    problem = Problem(["x"], ["0 <= x <= 1"], ["(x^50)^50"])
    assert polyimage.approximate(problem, tolerance=0.01).bounds[0] == pytest.approx(
        (0, 1), abs=0.02
    )


def test_too_many_variables():
    with pytest.raises(ProblemError, match="10,001 variables"):
        Problem([f"x{i}" for i in range(10_001)], [], ["x0"])


def test_thousands_of_variables_and_powers_of_wide_sums_pass():
    names = [f"x{i}" for i in range(5000)]
    problem = Problem(names, [f"0 <= {name} <= 1" for name in names], [f"({'+'.join(names)})^4"])
    assert len(problem.constraints) == 5000


def test_the_prediction_bounds_sympys_expansion():
    generator = random.Random(0)

    def polynomial(depth):
        if depth == 0:
            return generator.choice([*NAMES[:4], "3"])
        form = generator.choice(["{} + {}", "({})*({})", "({} - {})^2"])
        return form.format(polynomial(depth - 1), polynomial(depth - 1))

    for _ in range(40):
        text = polynomial(3)
        terms = sympy.Add.make_args(sympy.sympify(text).expand())
        assert len(terms) <= count_terms(parse_expression(text, NAMES))
    assert count_terms(parse_expression("(1 + x0 + x1)^3*(1 - x0 + x1)^2", NAMES)) == 21
