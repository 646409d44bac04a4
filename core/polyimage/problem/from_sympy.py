"""Write SymPy objects in the syntax of problem files, so that one parser reads everything."""

from collections.abc import Sequence
from typing import Any

import sympy

from polyimage.problem.numerals import decimal_text, fraction_text
from polyimage.problem.syntax.advice import SUPPORTED
from polyimage.problem.syntax.faults import InputError, quote
from polyimage.problem.syntax.limits import MAX_FILE_BYTES, MAX_NESTING
from polyimage.problem.syntax.tokens import is_name

_NAMES = "Abs Min Max exp log sin cos tan asin acos atan atan2 sinh cosh tanh"
_FUNCTIONS = {getattr(sympy, name): name.lower() for name in _NAMES.split()}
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
    if isinstance(node, sympy.Add):
        return " + ".join(_texts(node.args, depth)).replace(" + -", " - ")
    if isinstance(node, sympy.Mul):
        # As a quotient, since x/y may be bounded where 1/y is not.
        above = [factor for factor in node.args if not _is_reciprocal(factor)]
        below = [_inverse(factor) for factor in node.args if _is_reciprocal(factor)]
        return _product(above, depth) + (f"/{_operand(_product(below, depth))}" if below else "")
    if isinstance(node, sympy.Pow):
        base, exponent = _texts(node.args, depth)
        return f"sqrt({base})" if exponent == "1/2" else f"{_operand(base)}^{_operand(exponent)}"
    if type(node) in _FUNCTIONS:
        return f"{_FUNCTIONS[type(node)]}({', '.join(_texts(node.args, depth))})"
    if node is sympy.pi or node is sympy.E:  # in words that no name of the user's can take over
        return "(4*atan(1))" if node is sympy.pi else "exp(1)"
    if isinstance(node, sympy.Piecewise) and node.args[-1].cond is sympy.true:
        (value, condition), *rest = node.args
        if isinstance(condition, sympy.core.relational.Relational):
            left, right, then, otherwise = _texts(
                [*condition.args, value, sympy.Piecewise(*rest)], depth
            )
            return f"if({left} {condition.rel_op} {right}, {then}, {otherwise})"
    culprit = node if getattr(node, "is_Atom", False) else type(node).__name__
    raise InputError(f"SymPy's {quote(culprit)} is not supported: {SUPPORTED}")


def _texts(nodes: Sequence[Any], depth: int) -> list[str]:
    texts: list[str] = []
    length = 0
    for node in nodes:
        texts.append(_text(node, depth + 1))
        length += len(texts[-1])
        if length > MAX_FILE_BYTES:  # shared subtrees can make a small object a vast text
            raise InputError(f"written out, this expression has over {MAX_FILE_BYTES:,} characters")
    return texts


def _product(factors: Sequence[Any], depth: int) -> str:
    pairs = zip(factors, _texts(factors, depth), strict=True)
    text = "*".join(f"({part})" if factor.is_Add else part for factor, part in pairs) or "1"
    return "-" + text[3:] if text.startswith("-1*") else text


def _is_reciprocal(factor: Any) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative)


def _inverse(power: Any) -> Any:
    return power.base if power.exp == -1 else sympy.Pow(power.base, -power.exp, evaluate=False)


def _operand(text: str) -> str:
    return text if is_name(text) or text.isdigit() else f"({text})"


def _name(name: str) -> str:
    if not is_name(name):
        raise InputError(f"the symbol {quote(name)} needs a name of letters, digits and _")
    return name
