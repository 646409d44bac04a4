"""Run the user's functions on stand-ins, and write down what they computed."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import Any

import numpy as np

from polyimage.problem.syntax.faults import InputError, under
from polyimage.problem.tracing.dispatch import tracing, wrapped
from polyimage.problem.tracing.scalars import Condition, Real, Traced, real_of
from polyimage.problem.values import as_text

DEEPEST = 12  # brackets; a deeper part gets a name


def traced(
    f: Callable[..., Any], bounds: Any, constraints: Callable[..., Any] | None, parameters: Any
) -> dict[str, Any]:
    """The arguments of a `Problem`."""
    with under("bounds"):
        pairs = (
            bounds
            if isinstance(bounds, Mapping)
            else {f"x{i}": b for i, b in enumerate(bounds, start=1)}
        )
        sides = [text for name, ends in pairs.items() for text in _bounds(str(name), ends)]
    names = [*map(str, pairs), *map(str, parameters)]

    def run(function: Callable[..., Any]) -> Any:
        variables = np.empty(len(names), dtype=object)
        variables[:] = list(map(Real, names))
        with tracing():
            try:
                return function(wrapped(variables))
            except (TypeError, ValueError) as error:  # NumPy rewords what a conversion raises
                raise (
                    error.__cause__ if isinstance(error.__cause__, InputError) else error
                ) from None

    with under("f"):
        returned = run(f)
        values = list(returned.values()) if isinstance(returned, Mapping) else list(_flat(returned))
        outputs = [real_of(wrapped(value), "an output") for value in values]
    with under("constraints"):
        conditions = [] if constraints is None else list(_comparisons(run(constraints)))
    writer = _Writer(
        names, outputs + [side for each in conditions for side in (each.left, each.right)]
    )
    texts = list(map(writer.text, outputs))
    name = getattr(f, "__name__", "")
    return {
        "name": name if name.isidentifier() else None,
        "variables": names[: len(pairs)],
        "let": writer.definitions,
        "constraints": sides
        + [f"{writer.text(c.left)} {c.sign} {writer.text(c.right)}" for c in conditions],
        "map": dict(zip(returned, texts, strict=True)) if isinstance(returned, Mapping) else texts,
    }


def _bounds(name: str, ends: Any) -> list[str]:
    with under(name):
        if ends is not None and np.shape(ends) != (2,):
            raise InputError("expected (low, high)")
        low, high = (
            ""
            if end is None or (isinstance(end, float) and math.isinf(end))
            else as_text(end, "a number")
            for end in (ends if ends is not None else (None, None))
        )
        return [" <= ".join(part for part in (low, name, high) if part)] if low or high else []


def _flat(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        yield from value.flat
    elif isinstance(value, list | tuple | Iterator):
        yield from (each for part in value for each in _flat(part))
    else:
        yield value


def _comparisons(value: Any) -> Iterator[Condition]:
    for each in _flat(value):
        if isinstance(each, Condition) and each.sign == "&":
            yield from _comparisons([each.left, each.right])
        elif isinstance(each, Condition) and each.sign != "|":
            yield each
        elif isinstance(each, Condition):
            raise InputError("for 'a >= 0 or b >= 0', write np.maximum(a, b) >= 0")
        elif not isinstance(each, bool | np.bool_):
            raise InputError("expected comparisons, such as x[0] + x[1] <= 1")
        elif not each:
            yield Condition(">=", 0, 1)


class _Writer:
    """Equal parts are found, and those used twice get a name. No recursion: a loop may be long."""

    def __init__(self, taken: list[str], roots: list[Any]) -> None:
        self.definitions: dict[str, str] = {}
        self._numbers: dict[int, int] = {}  # by id
        nodes: dict[tuple[Any, ...], int] = {}
        pending: list[Any] = [root for root in roots if isinstance(root, Real)]
        while pending:
            node = pending[-1]
            if fresh := [
                x for x in node.operands if isinstance(x, Traced) and id(x) not in self._numbers
            ]:
                pending += fresh
                continue
            key = (node.form, *map(self._reference, node.operands))
            self._numbers[id(pending.pop())] = nodes.setdefault(key, len(nodes))
        uses = Counter([*(x for key in nodes for x in key[1:]), *map(self._reference, roots)])
        names = (name for i in count(1) if (name := f"t{i}") not in taken)
        self._texts: list[str] = []
        depths: list[int] = []
        for (form, *operands), number in nodes.items():
            text = form.format(*(self._texts[x] if isinstance(x, int) else x for x in operands))
            depth = 1 + max((depths[x] for x in operands if isinstance(x, int)), default=0)
            if operands and (uses[number] > 1 or depth > DEEPEST):
                self.definitions[name := next(names)] = _bare(text)
                text, depth = name, 0
            self._texts.append(text)
            depths.append(depth)

    def text(self, value: Any) -> str:
        reference = self._reference(value)
        return _bare(self._texts[reference] if isinstance(reference, int) else reference)

    def _reference(self, value: Any) -> int | str:
        if isinstance(value, Traced):
            return self._numbers[id(value)]
        text = as_text(value, "a number").removesuffix(".0")
        return f"({text})" if text.startswith("-") or "/" in text else text


def _bare(text: str) -> str:
    """Every pattern that starts with a bracket closes it at its end."""
    return text[1:-1] if text.startswith("(") else text
