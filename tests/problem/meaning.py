"""What a tree means, in SymPy, and random formulas to compare with it."""

import math

import sympy

from polyimage.problem.syntax import expression as tree


def to_sympy(node):
    match node:
        case tree.Number(value):
            return sympy.Rational(value)
        case tree.Name(name):
            return sympy.Symbol(name)
        case tree.Sum(terms):
            return sympy.Add(*map(to_sympy, terms))
        case tree.Product(factors):
            return sympy.Mul(*map(to_sympy, factors))
        case tree.Quotient(numerator, denominator):
            return to_sympy(numerator) / to_sympy(denominator)
        case tree.Power(base, exponent):
            return to_sympy(base) ** sympy.Rational(exponent)
        case tree.Abs(argument):
            return sympy.Abs(to_sympy(argument))
        case tree.Min(arguments):
            return sympy.Min(*map(to_sympy, arguments), evaluate=False)
        case tree.Max(arguments):
            return sympy.Max(*map(to_sympy, arguments), evaluate=False)
        case tree.Call(function, argument):
            return getattr(sympy, function)(to_sympy(argument))


def value_of(node, values):
    """In doubles."""

    def of(part):
        return value_of(part, values)

    match node:
        case tree.Number(value):
            return float(value)
        case tree.Name(name):
            return values[name]
        case tree.Sum(terms):
            return sum(map(of, terms))
        case tree.Product(factors):
            return math.prod(map(of, factors))
        case tree.Quotient(numerator, denominator):
            return of(numerator) / of(denominator)
        case tree.Power(base, exponent):
            return of(base) ** float(exponent)
        case tree.Abs(argument):
            return abs(of(argument))
        case tree.Min(arguments) | tree.Max(arguments):
            return (min if isinstance(node, tree.Min) else max)(map(of, arguments))
        case tree.Call(function, argument):
            return getattr(math, function)(of(argument))
        case tree.Choice(condition, then, otherwise):
            return of(then if of(condition) >= 0 else otherwise)


def random_formula(generator, depth):
    """Python syntax, defined for x, y > 0, with few brackets so that precedence matters."""
    if depth == 0:
        return generator.choice(["x", "y", "x", "y", "2", "0.3", "1e-1", "x**2", "y**-1"])
    form = generator.choice(
        [
            *("{} + {}", "{} - {}", "{}*{}", "-{}*({})", "{}/y/3*{}", "{}/(1 + ({})**2)"),
            *("({})**2 - {}", "abs({})*{}", "min({}, x)*{}", "{} - max(y, 1)**(2/3)*{}"),
        ]
    )
    return form.format(*(random_formula(generator, depth - 1) for _ in range(2)))


def same_values(first, second):
    points = [{"x": 0.37, "y": 1.9}, {"x": 2.3, "y": 0.61}]
    for point in points:
        values = {sympy.Symbol(name): sympy.Float(value, 30) for name, value in point.items()}
        a, b = float(first.xreplace(values)), float(second.xreplace(values))
        if abs(a - b) > 1e-12 * (1 + abs(b)):
            return False
    return True
