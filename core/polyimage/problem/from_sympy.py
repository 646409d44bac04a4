"""Write SymPy objects in the syntax of problem files, so that one parser reads everything."""

from typing import Any

import sympy  # type: ignore[import-untyped,unused-ignore]

from polyimage.problem.advice import SUPPORTED
from polyimage.problem.faults import InputError, quote
from polyimage.problem.limits import MAX_NESTING, MAX_TOKENS
from polyimage.problem.tokens import is_name
from polyimage.problem.values import decimal_text, fraction_text

_FUNCTIONS = {sympy.Abs: "abs", sympy.Min: "min", sympy.Max: "max"}
_DOUBLE_PRECISION = 53


def sympy_text(value: Any) -> str:
    if isinstance(value, sympy.Poly):
        value = value.as_expr()
    if isinstance(value, sympy.core.relational.Relational):
        return f"{_text(value.lhs, 0)} {value.rel_op} {_text(value.rhs, 0)}"
    return _text(value, 0)


def _text(node: Any, depth: int) -> str:
    if depth > 3 * MAX_NESTING:
        raise InputError(f"nested more than {MAX_NESTING} deep, which is the limit")
    if isinstance(node, sympy.Dummy):
        return f"{_name(node.name)}_{node.dummy_index}"
    if isinstance(node, sympy.Symbol | sympy.Indexed):
        return _name(str(node))
    if isinstance(node, sympy.Rational):
        return fraction_text(node.p, node.q)
    if isinstance(node, sympy.Float):
        is_double = node._prec == _DOUBLE_PRECISION and sympy.Float(float(node)) == node
        return decimal_text(repr(float(node)) if is_double else str(node))
    if not isinstance(node, (sympy.Add, sympy.Mul, sympy.Pow, *_FUNCTIONS)):
        culprit = node if node.is_Atom else type(node).__name__
        raise InputError(f"SymPy's {quote(culprit)} is not supported: {SUPPORTED}")
    parts: list[str] = []
    length = 0
    for argument in node.args:
        parts.append(_text(argument, depth + 1))
        length += len(parts[-1])
        if length > 4 * MAX_TOKENS:  # shared subtrees can make a small object a vast text
            raise InputError("this expression is too long to write out")
    return _join(node, parts)


def _join(node: Any, parts: list[str]) -> str:
    if node.is_Add:
        return " + ".join(parts).replace(" + -", " - ")
    if node.is_Mul:
        factors = zip(node.args, parts, strict=True)
        text = "*".join(f"({part})" if factor.is_Add else part for factor, part in factors)
        return "-" + text[3:] if text.startswith("-1*") else text
    if node.is_Pow:
        base, exponent = (part if is_name(part) or part.isdigit() else f"({part})" for part in parts)
        return f"{base}^{exponent}"
    return f"{_FUNCTIONS[type(node)]}({', '.join(parts)})"


def _name(name: str) -> str:
    if not is_name(name):
        raise InputError(f"the symbol {quote(name)} needs a name of letters, digits and _")
    return name
