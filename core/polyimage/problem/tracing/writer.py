"""Write recorded operations as text. Equal parts are found, and those used twice get a name."""

from collections import Counter
from collections.abc import Collection, Mapping
from itertools import count
from typing import NamedTuple

from polyimage.problem.tracing.nodes import in_order
from polyimage.problem.tracing.stand_ins import Real, RealLike, key_of
from polyimage.problem.values import as_text

DEEPEST = 12  # brackets; a deeper part gets a name
_INFIX = {"+": " + ", "-": " - ", "*": "*", "/": "/", "^": "^"}
_COMPARISONS = ("<", "<=", ">", ">=", "==")


class Written(NamedTuple):
    text: str
    depth: int = 0


class Writer:
    def __init__(
        self, taken_names: Collection[str], roots: list[RealLike], named: Mapping[str, RealLike]
    ) -> None:
        """`named` are values that are to be defined under names of their own."""
        self.definitions: dict[str, str] = {}
        taken = {*taken_names, *named}
        free_names = (f"t{i}" for i in count(1) if f"t{i}" not in taken)
        self._written: dict[bytes, Written] = {}
        nodes = in_order([*named.values(), *roots])
        uses = Counter(key_of(operand) for node in nodes for operand in node.operands)
        uses.update(map(key_of, roots))
        own_names = {key_of(value): name for name, value in named.items()}
        for node in nodes:
            self._written[node.key] = written = self._write(node)
            if not node.operands or node.operation in _COMPARISONS:
                continue
            if node.key in own_names or uses[node.key] > 1 or written.depth > DEEPEST:
                name = own_names.get(node.key) or next(free_names)
                self.definitions[name] = _without_brackets(written.text)
                self._written[node.key] = Written(name)
        for name, value in named.items():
            self.definitions.setdefault(name, self.text(value))

    def text(self, value: RealLike) -> str:
        return _without_brackets(self._look_up(value).text)

    def _write(self, node: Real) -> Written:
        if not node.operands:
            return Written(node.operation)
        operands = list(map(self._look_up, node.operands))
        text = _format(node.operation, [operand.text for operand in operands])
        return Written(text, 1 + max(operand.depth for operand in operands))

    def _look_up(self, value: RealLike) -> Written:
        if isinstance(value, Real):
            return self._written[value.key]
        text = as_text(value, "a number").removesuffix(".0")
        return Written(f"({text})" if text.startswith("-") or "/" in text else text)


def _format(name: str, operands: list[str]) -> str:
    if name in _INFIX:
        return f"({_INFIX[name].join(operands)})"
    bare = list(map(_without_brackets, operands))
    if name in _COMPARISONS:
        return f"({bare[0]} {name} {bare[1]})"
    if name.startswith("if "):
        left, right, then, otherwise = bare
        return f"if({left} {name.removeprefix('if ')} {right}, {then}, {otherwise})"
    return f"{name}({', '.join(bare)})"


def _without_brackets(text: str) -> str:
    """Every text that starts with a bracket closes it at its end."""
    return text[1:-1] if text.startswith("(") else text
