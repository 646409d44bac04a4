"""Rounding errors that the parser hides.

The parser combines numbers exactly, and parameters with them: (x + 1e9) - 1e9 becomes x. A source
that works in floats rounds there. To bound that error, the text is parsed once more with each
number behind a name. This can only widen the balls of the real text; their centres stay.
"""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from polyimage.problem.agreement.balls import Ball
from polyimage.problem.agreement.program import Program
from polyimage.problem.agreement.text import ProblemText
from polyimage.problem.syntax.script import Script
from polyimage.problem.syntax.tokens import Token, tokenize


class Unfolded:
    def __init__(self, problem: ProblemText) -> None:
        taken = {*problem.variables, *problem.parameters, *problem.let}
        self._free_names = (f"c{i}" for i in count() if f"c{i}" not in taken)
        self._parameters = problem.parameters
        self._names: dict[str, str] = {}  # by the number or parameter that each hides
        let = [(name, self._hide_numbers(text)) for name, text in problem.let.items()]
        constraints = [self._hide_numbers(text) for text in problem.constraints]
        outputs = [(name, self._hide_numbers(text)) for name, text in problem.map.items()]
        # A name for a plain number would be folded too, so each is multiplied by a variable.
        one = next(self._free_names)
        hidden = [(name, f"({text})*{one}") for text, name in self._names.items()]
        data = {
            "variables": [*problem.variables, one],
            "parameters": list(problem.parameters.items()),
            "let": hidden + let,
            "constraints": constraints,
            "map": outputs,
        }
        self._program = Program(Script(data))

    def widened(self, program: Program, values: Sequence[Ball], points: np.ndarray) -> list[Ball]:
        """The values of the real text, with wider balls for its outputs and constraints."""
        own = self._program.evaluate(np.column_stack([points, np.ones(len(points))]))
        widened = list(values)
        for position, own_position in zip(program.results, self._program.results, strict=True):
            ball, bound = widened[position], own[own_position]
            # The exact value and the source's are both within the bound's ball.
            radius = np.maximum(ball.radius, np.where(bound.is_undefined(), 0, 2 * bound.radius))
            is_unknown = ~bound.is_known() & ~bound.is_undefined()
            widened[position] = Ball(np.where(is_unknown, 0, ball.centre), radius)
        return widened

    def _hide_numbers(self, text: str) -> str:
        parts, position = [], 0
        for token in _outside_exponents(tokenize(text)):
            if token.kind == "number" or (token.kind == "name" and token.text in self._parameters):
                if token.text not in self._names:
                    self._names[token.text] = next(self._free_names)
                parts += [text[position : token.start], f"({self._names[token.text]})"]
                position = token.end
        return "".join(parts) + text[position:]


def _outside_exponents(tokens: Sequence[Token]) -> Iterator[Token]:
    """An exponent must stay a number, since that decides which bases are allowed."""
    is_in_exponent, depth = False, 0
    for token in tokens:
        if not is_in_exponent:
            is_in_exponent = token.kind == "^"
            yield token
            continue
        depth += {"(": 1, ")": -1}.get(token.kind, 0)
        is_in_exponent = depth > 0 or token.kind in ("+", "-")
