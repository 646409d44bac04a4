"""A traced text as Python reads it, one point at a time, with the rules of "What S means".

It shares no code with the parser or the self-check.
"""

import ast
import math
import operator
from fractions import Fraction

import numpy as np

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
UNDEFINED = (ValueError, ZeroDivisionError, OverflowError)


def parse(text):
    return ast.parse(text.replace("^", "**").replace("if(", "choice("), mode="eval").body


def power(base, exponent):
    if not isinstance(exponent, Fraction) or exponent.denominator > 100:
        return math.exp(exponent * math.log(base))
    if base < 0 and exponent.denominator % 2:
        return (-1) ** (exponent.numerator % 2) * math.pow(-base, exponent)
    return math.pow(base, exponent)


def atan2(y, x):
    if x == y == 0:
        raise ValueError
    return math.atan2(y + 0.0, x)


FUNCTIONS = vars(math) | {"abs": abs, "min": min, "max": max, "atan2": atan2}


def text_at(problem, points):
    """A row of outputs for each point. An undefined output is NaN."""
    definitions = {name: parse(text) for name, text in problem.let.items()}
    outputs = [parse(text) for text in problem.map.values()]
    rows = []
    for point in np.asarray(points, dtype=float).tolist():
        known = dict(zip(problem.variables, point, strict=True))
        rows.append([output_at(output, known, definitions) for output in outputs])
    return np.array(rows)


def output_at(output, known, definitions):
    def value(node):
        match node:
            case ast.Constant(number):
                return Fraction(str(number))
            case ast.Name(name):
                if name not in known:
                    known[name] = value(definitions[name])
                return known[name]
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, ast.Pow(), right):
                exponent = value(right)
                is_number = not any(isinstance(part, ast.Name) for part in ast.walk(right))
                return power(value(left), exponent if is_number else float(exponent))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(ast.Name("choice"), [condition, then, otherwise]):
                return float(value(then if value(condition) else otherwise))
            case ast.Call(ast.Name(name), arguments):
                return float(FUNCTIONS[name](*map(value, arguments)))
        raise AssertionError(ast.dump(node))

    try:
        return float(value(output))
    except UNDEFINED:
        return math.nan


def function_at(f, points):
    """The same for NumPy code."""
    rows = []
    with np.errstate(all="ignore"):
        for point in np.array(points, dtype=float):
            try:
                returned = f(point)
            except ValueError:  # the math module's word for NaN
                returned = np.nan
            parts = returned if isinstance(returned, list | tuple) else [returned]
            rows.append(np.concatenate([np.ravel(part) for part in parts]))
    return np.real_if_close(np.array(rows)).astype(float)


def differences(problem, f, points, tolerance=1e-6):
    """The points at which the two differ, in a value or in being defined."""
    text, truth = text_at(problem, points), function_at(f, points)
    assert text.shape == truth.shape
    in_text, in_truth = np.isfinite(text).all(axis=1), np.isfinite(truth).all(axis=1)
    is_close = np.isclose(text, truth, rtol=tolerance, atol=tolerance).all(axis=1)
    return np.asarray(points)[(in_text != in_truth) | (in_text & ~is_close)]
