"""What the report of `bounds` or `check` says, held against what its proofs show."""

import math
from typing import Any

import numpy as np

from polyimage.checker.claim import Claim, Data, require_as_written
from polyimage.checker.extremes.points import Details, Point, attained_at
from polyimage.checker.extremes.subject import Layouts, Margin, margins_of, subject_of
from polyimage.checker.extremes.tops import proved_tops
from polyimage.checker.rounded.arrays import Array, unpack
from polyimage.checker.rounded.inner import read_patches
from polyimage.checker.rounded.rounding import EPSILON
from polyimage.checker.statement import operand, problem_lines, shown
from polyimage.checker.verification import refusing_the_malformed
from polyimage.errors import require

ROOM = 1e-12  # relative: by this much a listed value may miss the range that holds the true one


@np.errstate(all="ignore")
def check_answer(document: Data) -> float:
    """Raise ProofError unless all that the report claims is proved.

    Returns how far the values listed for a counterexample may be from those of its true point.
    """
    with refusing_the_malformed():
        problem, requirements = document["problem"], document["requirements"]
        Claim(problem, None)
        require_as_written(problem)
        require(type(document["every_step"]) is bool, "bad every_step")
        # The outputs are then observed by their names, which only steps make names of variables.
        require("steps" in problem or not document["every_step"], "every_step needs steps")
        require(requirements is None or type(requirements) is list, "bad requirements")
        layouts = Layouts(Claim(subject_of(problem, requirements, document["every_step"]), None))
        tops, points = proved_tops(document, layouts), _proved_points(document, layouts)
        report = document["report"]
        if report["status"] == "empty":
            require((tops == -np.inf).all(), "S is not shown to be empty")
        if requirements is None:
            _check_extremes(document, tops, points)
            return 0.0
        return _check_verdict(document, margins_of(problem, requirements), tops, points)


def _proved_points(document: Data, layouts: Layouts) -> dict[int, Point]:
    """By the end that each is for."""
    points: dict[int, Point] = {}
    for proof in (each for each in document["proofs"] if each["kind"] == "points"):
        details = Details(layouts.claim, layouts.of(proof)[0])
        tops, are_in_set = details.on(*read_patches(details.model, proof, 0))
        require(are_in_set.all(), "a point is not shown to lie in S")
        ends = unpack(proof["ends"], "<u4").tolist()
        points |= dict(zip(ends, map(details.point, tops), strict=True))
    return points


def _check_bracket(bracket: Any, end: int, tops: Array, points: dict[int, Point]) -> None:
    """It is [low, high] around a least value or a greatest one. None claims nothing."""
    sign = 1 if end % 2 else -1
    attained, bound = bracket[::sign]
    require(all(type(each) in (int, float, type(None)) for each in bracket), "bad bracket")
    top = float(tops[end])  # NumPy would round a whole number before comparing it
    require(bound is None or top <= sign * bound, "a bound is tighter than is proved")
    if attained is not None:
        is_shown = end in points and sign * attained <= attained_at(points[end], end)
        require(is_shown, "a value is not shown to be attained")


def _check_listed(listed: Data, ranges: dict[str, Array], step: int) -> float:
    """Returns how far off a value may be. A list gives a disturbance's values up to that step."""
    require(listed.keys() == ranges.keys(), "a point has other names than the problem")
    furthest = 0.0
    for name, tops in ranges.items():
        values, tops = np.array(listed[name], dtype=float).reshape(-1), tops[:step]
        room = ROOM * abs(values)
        is_within = (-values - room <= tops[:, 0]) & (values - room <= tops[:, 1])
        is_whole = len(values) == len(tops) and np.isfinite(values).all()
        require(is_whole and is_within.all(), f"a point's {name} is not as listed")
        # The last term is for the decimals in which the values are shown.
        distances = np.maximum(tops[:, 0] + values, tops[:, 1] - values) + EPSILON * abs(values)
        furthest = max(furthest, float(distances.max()))
    return furthest


def _check_extremes(document: Data, tops: Array, points: dict[int, Point]) -> None:
    report, names = document["report"], [name for name, _ in document["problem"]["map"]]
    steps = report["steps"] if document["every_step"] else [report["extremes"]]
    require(document["every_step"] or "steps" not in report, "only the last step was asked about")
    if report["extremes"] is None:
        require(steps in (None, [None]), "the last step's extremes differ")
        return
    require(len(steps) * 2 * len(names) == len(tops), "a step has no extremes")
    require(steps[-1] == report["extremes"], "the last step's extremes differ")
    for number, extremes in enumerate(steps):
        require(list(extremes) == names, "the extremes are of other outputs")
        for output, own in enumerate(extremes.values()):
            for side, key in enumerate(("min", "max")):
                end = 2 * (number * len(names) + output) + side
                _check_bracket(own[key], end, tops, points)
                if (inputs := own[f"arg{key}"]) is not None:
                    step = number + 1 if document["every_step"] else len(points[end].results)
                    _check_listed(inputs, points[end].inputs, step)


def _check_verdict(
    document: Data, margins: list[Margin], tops: Array, points: dict[int, Point]
) -> float:
    report, ends = document["report"], range(0, len(tops), 2)  # each margin's least value
    are_strict = np.resize([margin.is_strict for margin in margins], len(ends))
    for bracket, end in zip(report["least_margins"], ends, strict=True):
        _check_bracket(bracket, end, tops, points)
    verdict, example = report["verdict"], report["counterexample"]
    require(verdict in ("proved", "refuted", "undecided"), "bad verdict")
    require((verdict == "refuted") == (example is not None), "bad counterexample")
    if verdict == "proved":
        hold = np.where(are_strict, tops[::2] < 0, tops[::2] <= 0)
        require(hold.all(), "a requirement is not shown to hold")
    if example is not None:
        number, step = example["comparison"], example["step"]
        require(number in range(len(margins)), "bad counterexample")
        is_named = document["requirements"][margins[number].requirement] == example["requirement"]
        require(is_named, "the counterexample is for another requirement")
        if document["every_step"]:
            require(step in range(1, 1 + len(ends) // len(margins)), "bad counterexample")
            number += (step - 1) * len(margins)
        require(2 * number in points, "the counterexample has no point")
        point = points[2 * number]
        require(document["every_step"] or step is None, "bad counterexample")
        excess, step = attained_at(point, 2 * number), step or len(point.results)
        is_broken = excess >= 0 if are_strict[number] else excess > 0
        require(is_broken, "the counterexample is not shown to break its requirement")
        return max(
            _check_listed(example["inputs"], point.inputs, step),
            _check_listed(example["outputs"], point.results[step - 1], 1),
        )
    return 0.0


def statement_of_answer(document: Data, distance: float) -> list[str]:
    """`distance` is what `check_answer` returns."""
    report, lines = document["report"], problem_lines(document["problem"])
    if report["status"] == "empty":
        return [*lines, "Proved: S is empty."]
    if document["requirements"] is not None:
        return lines + _verdict_lines(document, distance)
    steps = report["steps"] if document["every_step"] else [report["extremes"]]
    lines.append("Proved: over all of S,")
    for number, extremes in enumerate(steps, start=1):
        at = f"step {number}: " if document["every_step"] else ""
        for name, own in extremes.items():
            for key in ("min", "max"):
                low, high = (
                    side * math.inf if end is None else shown(end, side)
                    for end, side in zip(own[key], (-1, 1), strict=True)
                )
                lines.append(f"    {at}{low} <= {key} {operand(name)} <= {high}")
    return lines


def _verdict_lines(document: Data, distance: float) -> list[str]:
    report, listed = document["report"], [f"    {text}" for text in document["requirements"]]
    if report["verdict"] == "proved":
        when = " and at every step" if document["every_step"] else ""
        return [f"Proved: at every point of S{when},", *listed]
    if (example := report["counterexample"]) is None:
        return ["These requirements are neither proved nor refuted:", *listed]
    when = f" at step {example['step']}" if document["every_step"] else ""
    return [
        f"Proved: some point of S breaks this requirement{when}:",
        f"    {example['requirement']}",
        # Two digits lose at most 5%.
        f"That point has, to within {1.06 * distance:.2g}, the inputs",
        *(f"    {name} = {value}" for name, value in example["inputs"].items()),
        "and the outputs",
        *(f"    {operand(name)} = {value}" for name, value in example["outputs"].items()),
    ]
