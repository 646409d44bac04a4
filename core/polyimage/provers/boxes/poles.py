"""Why an image cannot be bounded: a point of S at which a divisor, or a logarithm's argument, is 0.

Nothing here is proved. It only chooses what to tell the user.
"""

from typing import NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.claim import Data
from polyimage.points.principal_axes import upright
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.domain import DomainRule, possible_poles, relation_text
from polyimage.problem.syntax.faults import shorten
from polyimage.problem.syntax.script import Script
from polyimage.problem.syntax.writing import text_of
from polyimage.proof.frame import Frame
from polyimage.proof.space import lay_out

MOST_RULES, STARTS = 6, 64
CLOSENESS = (1e-2, 1e-5, 1e-8)  # the sizes that are aimed at in turn, against the typical one
GROWTH = 10  # of an output from each of those to the next, which 1/sqrt(x) already exceeds
CHAIN_KEYS = ("steps", "disturbances", "system", "every_step")
MOST_NAMED = 4  # variables, in the message


class Pole(NamedTuple):
    rule: DomainRule
    point: dict[str, float]  # the variables that the rule's value depends on
    is_positive: bool  # whether the value was positive at all the points tried
    is_unbounded: bool  # whether an output was seen to grow without end there

    def __str__(self) -> str:
        value = shorten(text_of(self.rule.value))
        named = [f"{name} = {at:g}" for name, at in self.point.items()]
        place = "at " + ", ".join(named[:MOST_NAMED]) + ", ..." * (len(named) > MOST_NAMED)
        if value not in self.point:
            place += f", where {value} is 0"
        if self.is_unbounded:
            cause = f"the image is not bounded: it has a pole {place}"
        else:
            cause = (
                f"cannot show that the image is bounded {place}. A quotient or a logarithm can "
                "be bounded only where its divisor or argument stays away from 0"
            )
        kept = value if self.rule.sign == ">" or self.is_positive else f"abs({value})"
        means = "the condition of its if" if self.rule.guards else "a constraint"
        return f"{self.rule.place}: {cause}. Stay clear of it by {means}, such as '{kept} >= 0.001'"


def find_pole(problem: Data) -> Pole | None:
    """One at which an output grows without end, if there is one; else any."""
    script = Script(problem)
    first = None
    for rule in possible_poles(script)[:MOST_RULES] if script.steps == 1 else ():
        pole = _approach(problem, script, rule)
        if pole and pole.is_unbounded:
            return pole
        first = first or pole
    return first


def _approach(problem: Data, script: Script, rule: DomainRule) -> Pole | None:
    """Local solves drive the rule's value toward 0, as one more output."""
    outputs = [text_of(rule.value), *(text for _, text in problem.get("system", problem["map"]))]
    watched = {
        **{key: value for key, value in problem.items() if key not in CHAIN_KEYS},
        "map": [[str(number), text] for number, text in enumerate(outputs)],
        "constraints": [*problem["constraints"], *map(relation_text, rule.guards)],
        "region": None,
        "goals": None,
    }
    space, size = lay_out(watched), len(outputs)
    if not space.is_bounded:
        return None
    frame = Frame.of(space, upright(size), ((fmpq(-1), fmpq(1)),) * size).with_seeds(False)
    points = frame.seeds[:STARTS]
    if not len(points):
        return None
    start = frame.images(points)[:, 0]
    typical, sizes = np.median(abs(start)) or 1.0, []
    aims, weights = np.zeros((len(points), size)), np.zeros((len(points), size, size))
    for closeness in CLOSENESS:
        aims[:, 0], weights[:, 0, 0] = np.sign(start) * closeness * typical, 1 / closeness / typical
        points, values, is_feasible = frame.reacher.reach(points, aims, weights, rounds=60)
        sizes.append(abs(values[:, 1:size]))
    is_near = is_feasible & (abs(values[:, 0]) < 2 * CLOSENESS[-1] * typical)
    if not is_near.any():
        return None
    has_grown = np.array(sizes[1:]) > GROWTH * np.array(sizes[:-1])  # by aim, point and output
    grows = is_near & np.any(np.all(has_grown, axis=0), axis=1)
    best = grows.argmax() if grows.any() else is_near.argmax()
    spans = np.ptp(frame.decisions(frame.seeds), axis=0)
    values, names = frame.decisions(points[[best]])[0], _variables_behind(rule.value, script)
    point = {
        name: _shortened(value, span)
        for name, value, span in zip(script.variables, values, spans, strict=True)
        if name in names
    }
    return Pole(rule, point, bool((start >= 0).all()), bool(grows.any()))


def _variables_behind(node: tree.Expression, script: Script) -> set[str]:
    definitions = {name: value for _, name, value, _ in script.definitions}
    names: set[str] = set()
    pending = [node]
    while pending:
        part = pending.pop()
        if isinstance(part, tree.Name) and part.name not in names:
            names.add(part.name)
            pending += [definitions[part.name]] if part.name in definitions else []
        pending += tree.operands(part)
    return names


def _shortened(value: float, span: float) -> float:
    """To about a thousandth of the variable's span, so that a point next to 0 reads as 0."""
    return round(float(value), 3 - int(np.ceil(np.log10(span or 1)))) + 0.0
