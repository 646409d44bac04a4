"""A tree as text that the parser reads back with the same value."""

from fractions import Fraction

from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax import folding


def text_of(node: tree.Expression) -> str:
    match node:
        case tree.Number(value):
            return _number_text(value)
        case tree.Name(name):
            return name
        case tree.Sum(terms):
            texts = [text_of(term) for term in terms]
            signed = [f"- {text[1:]}" if text[0] == "-" else f"+ {text}" for text in texts[1:]]
            return " ".join([texts[0], *signed])
        case tree.Product((tree.Number(value), *rest)):
            if value % 4 == 0 and rest[0] == folding.PI.factors[1]:
                value, rest = value / 4, [tree.Name("pi"), *rest[1:]]
            factor = "" if value == 1 else "-" if value == -1 else f"{_number_text(value)}*"
            return factor + "*".join(map(_factor_text, rest))
        case tree.Product(factors):
            return "*".join(map(_factor_text, factors))
        case tree.Quotient(above, below):
            return f"{_factor_text(above)}/{_atom_text(below)}"
        case tree.Power(base, exponent):
            if exponent == Fraction(1, 2):
                return f"sqrt({text_of(base)})"
            return f"{_atom_text(base)}^{_atom_text(tree.Number(exponent))}"
        case tree.Abs(argument):
            return f"abs({text_of(argument)})"
        case tree.Min(arguments) | tree.Max(arguments):
            return f"{type(node).__name__.lower()}({', '.join(map(text_of, arguments))})"
        case tree.Call(function, argument):
            return f"{function}({text_of(argument)})"
        case tree.Choice(condition, then, otherwise):
            return f"if({text_of(condition)} >= 0, {text_of(then)}, {text_of(otherwise)})"


def _number_text(value: Fraction) -> str:
    decimal = repr(float(value)).removesuffix(".0")
    return decimal if "e" not in decimal and Fraction(decimal) == value else str(value)


def _factor_text(node: tree.Expression) -> str:
    return text_of(node) if isinstance(node, tree.Power) else _atom_text(node)


def _atom_text(node: tree.Expression) -> str:
    text = text_of(node)
    is_compound = isinstance(node, tree.Sum | tree.Product | tree.Quotient | tree.Power)
    is_signed_or_fraction = isinstance(node, tree.Number) and ("-" in text or "/" in text)
    return f"({text})" if is_compound or is_signed_or_fraction else text
