"""Expressions mean what SymPy and Python say they mean, or are refused with a cause."""

import random
import subprocess
import sys
from fractions import Fraction

import pytest
import sympy

from polyimage.errors import ProblemError
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.parser import parse_constraint, parse_expression
from problem.meaning import random_formula, same_values, to_sympy

NAMES = ("x", "y", "e1", "E", "I", "lambda", "no", "α", "x₁", "q[2]")
x, y, e1, E, I, lam, no, alpha, x_1, q_2 = (sympy.Symbol(name) for name in NAMES)
R = sympy.Rational


def parse(text):
    return parse_expression(text, NAMES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1*x + 1e-3 - .5 + 2.", x / 10 + R(1501, 1000)),
        ("010 + 10_000", sympy.Integer(10010)),
        ("-x^2", -(x**2)),
        ("2^3^2*x", 512 * x),
        ("x**-2", x**-2),
        ("x^3/2", x**3 / 2),
        ("x/y/2*E", x * E / (2 * y)),
        ("x - -y", x + y),
        ("2x + 3(x + 1)(y - 1) + x y", 2 * x + 3 * (x + 1) * (y - 1) + x * y),
        ("x^2y", x**2 * y),
        ("2x²y⁻¹ − 3×α·x₁ ÷ 4", 2 * x**2 / y - 3 * alpha * x_1 / 4),
        ("lambda*E + I*no - q[2]", lam * E + I * no - q_2),
        ("1e1 + 2e2*e1", 10 + 200 * e1),
        ("max(0,1 - x) + Min(x, y, 2)", sympy.Max(0, 1 - x) + sympy.Min(x, y, 2)),
        ("sqrt(3)*abs(x)^1.5", sympy.sqrt(3) * abs(x) ** R(3, 2)),
    ],
)
def test_usual_reading(text, expected):
    assert to_sympy(parse(text)).expand() == expected.expand()


def test_random_formulas_agree_with_sympy():
    generator = random.Random(0)
    for _ in range(150):
        text = random_formula(generator, depth=3)
        expected = sympy.sympify(text, rational=True, locals={"min": sympy.Min, "max": sympy.Max})
        assert same_values(to_sympy(parse(text)), expected), text


def test_random_text_is_parsed_or_refused():
    generator = random.Random(1)
    pieces = [*"xy0129.,()+-*/^<=> e²⁻−_[]|\n\0½", "min(", "sqrt(", "1e", "<=", "q[2]"]
    accepted = 0
    for _ in range(20_000):
        text = "".join(generator.choices(pieces, k=generator.randint(0, 7)))
        try:
            accepted += len(parse_constraint(text + " <= 1", NAMES))
        except ProblemError as error:
            assert "column" in str(error) and "\n" not in str(error)
    assert accepted > 100


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sqrt(9/4)", Fraction(3, 2)),
        ("(-8)^(1/3)", -2),
        ("(-8)^(-2/3)", Fraction(1, 4)),
        ("(10^90)^(1/3)", 10**30),
        ("min(1/3, 0.3) - abs(-1)", Fraction(-7, 10)),
        ("0^0", 1),
    ],
)
def test_rational_constants_fold(text, value):
    assert parse(text) == tree.Number(Fraction(value))


def test_irrational_constants_stay_powers():
    assert parse("sqrt(10^40 + 1)") == tree.Power(tree.Number(Fraction(10**40 + 1)), Fraction(1, 2))


def test_folding_keeps_where_an_expression_is_undefined():
    root = tree.Power(tree.Name("x"), Fraction(1, 2))
    assert parse("sqrt(x)^2") == tree.Power(root, Fraction(2))
    assert parse("0*sqrt(x)") == tree.Product((tree.Number(Fraction(0)), root))
    assert parse("x/(1/y)").denominator == parse("1/y")


def test_long_sums_are_flat():
    names = [f"x{i}" for i in range(5000)]
    assert parse_expression(" + ".join(names), names) == tree.Sum(tuple(map(tree.Name, names)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 <= x <= y", [(x, False), (y - x, False)]),
        ("1 ≥ x > y", [(1 - x, False), (x - y, False)]),
        ("x = 2y", [(x - 2 * y, True)]),
        ("-1 < x == y ≤ 3", [(x + 1, False), (x - y, True), (3 - y, False)]),
    ],
)
def test_constraints(text, expected):
    relations = parse_constraint(text, NAMES)
    assert [(to_sympy(each.expression), each.is_equality) for each in relations] == expected


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("1/2x", 4, "ambiguous"),
        ("x/2(y + 1)", 4, "ambiguous"),
        ("2e1", 1, "'e1' is a variable"),
        ("2E-3", 1, "'E' is a variable"),
        ("x^1/2", 3, r"x\^\(1/2\)"),
        ("x^-1/2", 3, "ambiguous"),
        ("1,5*x", 2, "write 1.5"),
        ("max(0,5*x, y)", 6, "write 1.5"),
        ("1 000", 3, "operator is missing"),
        ("2e1²", 1, "'e1' is a variable"),
        ("1_000e1", 1, "'e1' is a variable"),
        ("1/2lambda", 4, "ambiguous"),
        ("x + erf(y)", 5, "erf"),
        ("if(x == 1, x, y)", 4, "one inequality"),
        ("atan2(x)", 1, "two arguments"),
        ("lamda", 1, "did you mean 'lambda'"),
        ("xy", 1, r"did you mean 'x\*y'"),
        ("x1", 1, "did you mean 'x₁'"),
        ("2*(x + 1", 3, "never closed"),
        ("x +", 4, "ends after"),
        ("", 1, "empty"),
        ("2|x|", 2, r"abs\(x\)"),
        ("min(x)", 1, "two or more"),
        ("x/(1 - 1)", 9, "division by zero"),
        ("sqrt(-4)", 8, "not real"),
        ("x <= 1", 3, "comparison"),
        ("__import__('os')", 1, "unknown function"),
        ("x.real", 2, "unexpected '.'"),
    ],
)
def test_refusal_names_cause_and_column(text, column, cause):
    with pytest.raises(ProblemError, match=f"column {column} of .*{cause}"):
        parse(text)


def test_the_trusted_parser_needs_only_the_standard_library():
    script = (
        "import sys, polyimage; before = set(sys.modules)\n"
        "import polyimage.problem.syntax.parser, polyimage.problem.region\n"
        "loaded = {name.partition('.')[0] for name in set(sys.modules) - before}\n"
        "print(sorted(loaded - sys.stdlib_module_names))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() in ("[]", "['polyimage']")
