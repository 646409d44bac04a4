"""The problem and the coordinates of a result, read strictly: only in their documented shapes, so
that no other reader can take them differently."""

from collections.abc import Mapping
from copy import copy
from typing import Any

from flint import fmpq, fmpq_mat

from polyimage.checker.budget import afford_exact
from polyimage.checker.numerals import rational
from polyimage.errors import require
from polyimage.problem.syntax.limits import MAX_OUTPUTS, MAX_OUTPUTS_OF_ALL_STEPS
from polyimage.problem.syntax.script import Script
from polyimage.problem.syntax.tokens import is_name

VERSION = 3  # of the result format
Data = Mapping[str, Any]
Ranges = tuple[tuple[fmpq, fmpq], ...]  # the lower and upper end of each coordinate


def read_ranges(data: Any) -> Ranges:
    return tuple((rational(low), rational(high)) for low, high in data)


def _are_texts(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def require_as_written(problem: Data) -> None:
    """A file's own problem observes only states. Anything else would count as -1 where undefined,
    which its statement does not say."""
    require("every_step" not in problem, "bad problem")
    if "system" in problem:
        are_states = all(name == text in problem["variables"] for name, text in problem["map"])
        require(are_states and "steps" in problem, "bad system")


def _identity(size: int) -> list[list[fmpq]]:
    zero, one = fmpq(0), fmpq(1)
    return [[zero] * i + [one] + [zero] * (size - 1 - i) for i in range(size)]


class Claim:
    """The subject is T: f(S), or its part in `window`. The coordinates are z = axes · f(x).

    With None for `axes`, they are the outputs themselves.
    """

    def __init__(self, problem: Data, axes: Any, version: int = VERSION) -> None:
        self.problem, self.goals, self.version = problem, problem["goals"], version
        names, pairs = problem["variables"], problem["map"]
        require(_are_texts(names) and all(map(is_name, names)), "bad variables")
        require(len(set(names)) == len(names), "bad variables: one is repeated")
        require(_are_texts(problem["constraints"]), "bad constraints")
        require(isinstance(pairs, list) and all(map(_are_texts, pairs)), "bad map")
        if "system" in problem:
            system = problem["system"]
            is_named = all(map(_are_texts, system)) and 0 < len(dict(system)) == len(system)
            require(is_named and version >= 3, "bad system")
        require(problem.get("every_step", True) is True, "bad every_step")
        for key in ("parameters", "let"):
            require(
                all(_are_texts(p) and is_name(p[0]) for p in problem.get(key, [])), f"bad {key}"
            )
        for key in ("integers", "disturbances"):
            require(_are_texts(own := problem.get(key, [])) and {*own} <= {*names}, f"bad {key}")
        require(isinstance(steps := problem.get("steps", "1"), str) and steps, "bad steps")
        if "whole_powers" in problem:
            require(problem["whole_powers"] is True and version >= 3, "bad whole_powers")
        require(0 < len(dict(pairs)) == len(pairs) <= MAX_OUTPUTS, "no output, or a repeated one")
        self.size = size = len(pairs) * (Script(problem).steps if "every_step" in problem else 1)
        require(size <= MAX_OUTPUTS_OF_ALL_STEPS, "too many outputs")
        if self.goals is not None:
            is_marked = _are_texts(self.goals) and {*self.goals} <= {"min", "max"}
            require(is_marked and len(self.goals) == size, "bad goals: give one for each output")
        self.axes = upright = _identity(size)
        if axes is not None:
            self.axes = [[rational(entry) for entry in row] for row in axes]
        require([*map(len, self.axes)] == [size] * size, "the axes do not match the map")
        self.is_upright = self.axes == upright
        if not self.is_upright:
            afford_exact(size**3, sum(a.height_bits() for row in self.axes for a in row), size**2)
            require(fmpq_mat(self.axes).det() != 0, "the axes are singular")
        self.window: Ranges | None = None
        self.is_round = False
        if problem["region"] is not None:
            self._read_window(*problem["region"].items())

    def for_other_outputs(self, size: int) -> "Claim":
        """For a `Model` of so many other values, to which no axes and no region apply."""
        other = copy(self)
        other.size, other.axes, other.is_upright = size, [], True
        other.window, other.is_round = None, False
        return other

    def _read_window(self, region: tuple[str, Data]) -> None:
        kind, shape = region
        if kind == "box":
            self.window = read_ranges(zip(shape["lower"], shape["upper"], strict=True))
        else:
            require(kind in ("ball", "ellipsoid"), "bad region")
            radii = [shape["radius"]] * self.size if kind == "ball" else shape["radii"]
            frame = read_ranges(zip(shape["center"], radii, strict=True))
            self.window, self.is_round = tuple((c - r, c + r) for c, r in frame), True
        is_whole = len(self.window) == self.size and all(low < high for low, high in self.window)
        require(is_whole and len(shape) == 2, "bad region")
        require(self.is_upright, "tilted axes")
