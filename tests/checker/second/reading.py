"""What both kinds of proof read alike: numbers, arrays, the window and the problem's order."""

import base64
import re
import zlib
from math import prod

import numpy as np
from sympy import QQ

from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax import folding
from polyimage.problem.syntax.parser import parse_constraint, parse_expression
from polyimage.problem.syntax.script import Script


def rational(text):
    assert re.fullmatch(r"-?[0-9]+(/[0-9]+)?", text), "not a rational"
    return QQ(*map(int, text.split("/")))


def exact(number):
    return QQ(*number.as_integer_ratio())


def natural(value):
    assert type(value) is int and value >= 0, "not a natural number"
    return value


def array(text, kind, *shape):
    """The rows, as nested lists."""
    dtype = np.dtype(f"<{kind}")
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), "u1")
    numbers = planes.reshape(dtype.itemsize, -1).T.copy().view(dtype)
    assert not np.isnan(numbers).any(), "not a number"
    return numbers.reshape(prod(shape), -1).T.reshape(-1, *shape).tolist()


def window(region):
    """The centre and radius along each output, and whether the region is round."""
    ((kind, shape),) = region.items()
    if kind == "box":
        ends = zip(map(rational, shape["lower"]), map(rational, shape["upper"]), strict=True)
        sides = [((lower + upper) / 2, (upper - lower) / 2) for lower, upper in ends]
    else:
        radii = [shape["radius"]] * len(shape["center"]) if kind == "ball" else shape["radii"]
        sides = list(zip(map(rational, shape["center"]), map(rational, radii), strict=True))
    assert all(radius > 0 for _, radius in sides), "a flat region"
    return sides, kind != "box"


def names_in(node):
    if isinstance(node, tree.Name):
        return {node.name}
    parts = node if isinstance(node, tuple) else vars(node).values()
    return set().union(*(names_in(p) for p in parts if isinstance(p, tree.Expression | tuple)))


def read_in_order(problem, inputs, reader, step=None):
    """Feed the problem to `reader`, with `inputs` for its variables, and return the outputs.

    With `step`, only that step is read. `reader.steps` is set to how many there are, and
    `reader.results` to the values of the system's map, by name.
    """
    variables, disturbances = problem["variables"], problem.get("disturbances") or []
    known, definitions = {name: tree.Name(name) for name in variables}, {}
    reach = {name: {name} for name in variables}  # the names behind each, with itself
    assert len(known) == len(variables), "repeated variable"
    raising = Script(problem).raising if problem.get("whole_powers") else folding.power

    def used(*nodes):
        return set().union(*(reach[name] for name in names_in(nodes)))

    for name, text in [*(problem.get("parameters") or []), *(problem.get("let") or [])]:
        assert name not in known, "repeated name"
        node = definitions[name] = parse_expression(text, known, raising)
        known[name] = node if isinstance(node, tree.Number) else tree.Name(name)
        reach[name] = {name} | used(node)
    relations = [
        r for text in problem["constraints"] for r in parse_constraint(text, known, raising)
    ]
    system = problem.get("system", problem["map"])
    outputs = {name: parse_expression(text, known, raising) for name, text in system}
    assert len(outputs) == len(system), "repeated output"
    steps = parse_expression(problem.get("steps") or "1", known)
    assert isinstance(steps, tree.Number) and steps.value % 1 == 0 < steps.value, "bad steps"

    def repeated():
        return [r for r in relations if used(r.expression) & {*disturbances}]

    reader.steps = int(steps.value)
    states = {*variables} - {*disturbances}
    assert "steps" not in problem or outputs.keys() <= states, "not a state"
    relations = repeated() if step else relations
    reader.names.update(zip(variables, inputs, strict=False))
    for remaining in reversed(range(reader.steps if step is None else 1)):
        needed = used(*(r.expression for r in relations), *outputs.values())
        for name, node in definitions.items():
            if name in needed:
                reader.names[name] = reader.define(name, node)
        for relation in relations:
            reader.relate(relation)
        values = [reader.output(node) for node in outputs.values()]
        if remaining:
            reader.names.update(zip(outputs, map(reader.carry, values), strict=True))
            for name in disturbances:
                reader.names[name] = reader.fresh(variables.index(name))
            relations = repeated()
    reader.results = dict(zip(outputs, values, strict=True))
    if "system" not in problem:
        return values
    are_variables = all(name == text in variables for name, text in problem["map"])
    assert are_variables and "steps" in problem, "bad system"
    return [(reader.names | reader.results)[name] for name, _ in problem["map"]]
