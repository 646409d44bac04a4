"""Hundreds of NumPy expressions, each traced as the same function or refused."""

import random
from collections import Counter

import numpy as np
import pytest

import polyimage
from problem import numpy_expressions as table
from problem.plain_reading import differences

POINTS = np.random.default_rng(5).uniform(*np.transpose(list(table.BOUNDS.values())), (30, 3))
RANDOM_EXPRESSIONS = 60


def outcome(expression):
    """Any error but a ProblemError fails the test."""
    f = table.function_of(expression)
    try:
        problem = polyimage.Problem.from_function(f, table.BOUNDS)
    except polyimage.ProblemError as error:
        return "refused by the self-check" if "not the function" in str(error) else "refused"
    return "another function" if len(differences(problem, f, POINTS)) else "traced"


def test_the_tables_are_large_and_have_no_repeats():
    everything = table.TRACED + table.REFUSED_BY_THE_TRACER + table.REFUSED_BY_THE_SELF_CHECK
    assert len(set(everything)) == len(everything) >= 300


@pytest.mark.parametrize(
    ("expressions", "expected"),
    [
        (table.TRACED, "traced"),
        (table.REFUSED_BY_THE_TRACER, "refused"),
        (table.REFUSED_BY_THE_SELF_CHECK, "refused by the self-check"),
    ],
    ids=["traced", "refused", "refused by the self-check"],
)
def test_each_written_expression_has_its_outcome(expressions, expected):
    outcomes = {expression: outcome(expression) for expression in expressions}
    print(Counter(outcomes.values()))
    assert {text: found for text, found in outcomes.items() if found != expected} == {}


def test_random_compositions_are_traced_as_themselves():
    generator = random.Random(0)
    expressions = {table.random_expression(generator, 3) for _ in range(RANDOM_EXPRESSIONS)}
    outcomes = {expression: outcome(expression) for expression in expressions}
    print(Counter(outcomes.values()))
    assert {text: found for text, found in outcomes.items() if found != "traced"} == {}


def test_the_comparison_here_sees_another_function():
    problem = polyimage.Problem.from_function(np.cbrt, table.BOUNDS)
    assert len(differences(problem, lambda x: x ** (1 / 3), POINTS))
    assert len(differences(problem, lambda x: np.cbrt(x) + 1e-4, POINTS))
