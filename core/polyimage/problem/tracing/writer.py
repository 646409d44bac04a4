"""Write recorded operations as text. Equal parts are found, and those used twice get a name."""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import count
from typing import NamedTuple

from polyimage.problem.tracing.stand_ins import Real, RealLike
from polyimage.problem.values import as_text

DEEPEST = 12  # brackets; a deeper part gets a name
_INFIX = {"+": " + ", "-": " - ", "*": "*", "/": "/", "^": "^"}
_COMPARISONS = ("<", "<=", ">", ">=", "==")


Reference = int | str  # the position of a distinct operation, or the text of a plain number


class Operation(NamedTuple):
    name: str
    operands: tuple[Reference, ...]


class Written(NamedTuple):
    text: str
    depth: int = 0


class Writer:
    """It uses no recursion, because the user's loop may be long."""

    def __init__(self, taken_names: Collection[str], roots: list[RealLike]) -> None:
        self.definitions: dict[str, str] = {}
        self._free_names = (f"t{i}" for i in count(1) if f"t{i}" not in taken_names)
        self._numbers: dict[int, int] = {}  # by the id of a `Real`
        self._written: list[Written] = []
        operations = self._number_operations(roots)
        uses = Counter(operand for operation in operations for operand in operation.operands)
        uses.update(map(self._reference, roots))
        for number, operation in enumerate(operations):
            self._written.append(self._write(operation))
            can_be_named = operation.operands and operation.name not in _COMPARISONS
            if can_be_named and (uses[number] > 1 or self._written[number].depth > DEEPEST):
                self._define(number)

    def text(self, value: RealLike) -> str:
        return _without_brackets(self._look_up(self._reference(value)).text)

    def _number_operations(self, roots: Iterable[RealLike]) -> list[Operation]:
        """The distinct operations, each after its operands."""
        distinct: dict[Operation, int] = {}
        pending = [root for root in roots if isinstance(root, Real)]
        while pending:
            node = pending[-1]
            fresh = [x for x in node.operands if isinstance(x, Real) and id(x) not in self._numbers]
            if fresh:
                pending += fresh
                continue
            operation = Operation(node.operation, tuple(map(self._reference, node.operands)))
            self._numbers[id(pending.pop())] = distinct.setdefault(operation, len(distinct))
        return list(distinct)

    def _write(self, operation: Operation) -> Written:
        if not operation.operands:
            return Written(operation.name)
        operands = [self._look_up(operand) for operand in operation.operands]
        text = _format(operation.name, [operand.text for operand in operands])
        return Written(text, 1 + max(operand.depth for operand in operands))

    def _define(self, number: int) -> None:
        name = next(self._free_names)
        self.definitions[name] = _without_brackets(self._written[number].text)
        self._written[number] = Written(name)

    def _look_up(self, reference: Reference) -> Written:
        return Written(reference) if isinstance(reference, str) else self._written[reference]

    def _reference(self, value: RealLike) -> Reference:
        if isinstance(value, Real):
            return self._numbers[id(value)]
        text = as_text(value, "a number").removesuffix(".0")
        return f"({text})" if text.startswith("-") or "/" in text else text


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
