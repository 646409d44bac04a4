"""The inputs' space: which variables remain, their scale, and a box that holds S."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.budget import afford
from polyimage.checker.claim import Claim, Data, Ranges
from polyimage.checker.exact.rules import Knowledge
from polyimage.checker.rounded.bracket import known_bounds
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.graph import FAR, INPUT, Graph
from polyimage.checker.rounded.sums import Part, parts_of
from polyimage.checker.rounded.verdicts import CUT, DROP, KEEP
from polyimage.support.arrays import Array, Indices
from polyimage.support.decimals import from_float, log10, round_toward

TRIALS, ROUNDS = 32, 11  # together they resolve 55 of a double's 64 bits
LARGEST_BOUND = 1e140
SPARE_INPUTS = 4  # beyond the outputs and equalities: from here on, a sum is taken apart
MOST_SEARCHED = 16  # inputs of such a sum, for boxes of them all to be halved as well
MOST_PARTS = 60  # that differ; each costs a search of its own
PADDING = 1e-3  # of a shaved side's width, so that the proof holds with room


class Summand(NamedTuple):
    """A part of a separable sum, with a box and verdicts as a space has."""

    part: Part
    box: Array
    verdicts: list[tuple[int, float]]


@dataclass
class Space:
    problem: Data
    graph: Graph
    frame: Ranges
    solved: list[list[int]]
    start: Array  # (2, n), as a `top`: what the problem's bounds and earlier proofs give
    box: Array | None  # the same after shaving; None if S is empty
    verdicts: list[tuple[int, float]]  # that lead from one to the other, each with its cut
    summands: list[Summand]  # none unless the map is a sum that is worth taking apart
    is_searchable: bool  # if not, `box` is put together from the summands' and not proved
    rests_on_programs: bool  # whether `start` has bounds that SOS programs proved
    inputs: list[int]  # the node of each of the boxes' columns

    @property
    def is_bounded(self) -> bool:
        return self.box is None or bool(np.isfinite(self.box).all())

    @property
    def open_variables(self) -> list[int]:
        """The user's variables that the box does not bound."""
        if self.box is None:
            return []
        columns = np.flatnonzero(np.isinf(self.box).any(axis=0))
        return [self.inputs[i] for i in columns if self.inputs[i] < len(self.frame)]

    def to_data(self) -> dict[str, Any]:
        return {"frame": [list(map(str, pair)) for pair in self.frame], "solved": self.solved}


def lay_out(problem: Data, known: Knowledge | None = None) -> Space:
    """`known` has bounds from an SOS proof. Each pass scales the inputs by the last one's box."""
    claim = Claim(problem, None)
    frame = ((fmpq(0), fmpq(1)),) * len(problem["variables"])
    if known is not None and known.branches:
        sides = ([branch.box[v] for branch in known.branches.values()] for v in range(len(frame)))
        scales = [_scale([end for side in each for end in side]) for each in sides]
        whole = [name in problem.get("integers", ()) for name in problem["variables"]]
        frame = tuple(frame[v] if whole[v] else scale for v, scale in enumerate(scales))
    bounded = None
    for _ in range(3):
        graph = Graph(problem, frame)
        solved = _solve_equalities(graph)
        model = Model(claim, graph, claim.window or ((fmpq(-1), fmpq(1)),) * claim.size)
        start = known_bounds(model, frame, known)
        with np.errstate(all="ignore"):
            summands = _summands(claim, graph, model) if known is None else []
            box = _assembled(model, start, summands) if summands else start
            is_large = bool(summands and len(box.T) > MOST_SEARCHED and np.isfinite(box).all())
            inside = (box, [(KEEP, 0.0)]) if is_large else shaved(model, start)
        space = Space(
            problem,
            graph,
            frame,
            solved,
            start,
            *inside,
            summands,
            not is_large,
            known is not None,
            model.inputs,
        )
        if not space.is_bounded:  # a new scale may multiply powers out, which intervals like less
            return bounded or space
        if known is not None or space.box is None:
            break
        bounded, better = space, list(frame)
        for v, (below, high) in zip(model.inputs, space.box.T, strict=True):
            width = below + high
            if (
                0 <= v < len(frame)
                and v not in graph.integers
                and not max(abs(below), abs(high), 1e-3) / FAR < width < FAR
            ):
                better[v] = _scale(
                    [frame[v][0] + frame[v][1] * from_float(u) for u in (-below, high)]
                )
        if tuple(better) == frame:
            break
        frame = tuple(better)
    return space


def _parts(graph: Graph) -> list[Part]:
    parts = parts_of(graph) if graph.steps == 1 else []
    return parts if len(parts) <= MOST_PARTS and sum(len(p.copies) for p in parts) > 1 else []


def _summands(claim: Claim, graph: Graph, model: Model) -> list[Summand]:
    summands = []
    for part in _parts(graph) if spare_inputs(model) >= SPARE_INPUTS else ():
        own = part.model(claim, ((fmpq(-1), fmpq(1)),) * claim.size)
        box, verdicts = shaved(own, own.bounds[:, own.inputs])
        if box is None or not np.isfinite(box).all():
            return []
        summands.append(Summand(part, box, verdicts))
    return summands


def spare_inputs(model: Model) -> int:
    """The dimension of the sets that f takes to one point."""
    return len(model.inputs) - model.size - (model.equalities.stop - model.equalities.start)


def _assembled(model: Model, start: Array, summands: list[Summand]) -> Array:
    box = start.copy()
    for part, own, _ in summands:
        for nodes in part.copies:
            inputs = [v for v in nodes if part.graph.nodes[v] == INPUT]
            box[:, np.searchsorted(model.inputs, inputs)] = own
    return box


def _scale(ends: list[Any]) -> tuple[fmpq, fmpq]:
    """The origin stays at 0 unless the range is far from it, so that a bound of 0 stays exact."""
    if any(end is None for end in ends) or min(ends) == max(ends):
        return fmpq(0), fmpq(1)
    low, width = min(ends), max(ends) - min(ends)
    origin = round_toward(-1, low, width, digits=1) if abs(low) > FAR * width else fmpq(0)
    is_moderate = fmpq(1, 1000) < width < 1000
    return origin, fmpq(1) if is_moderate and not origin else fmpq(2) ** round(
        3.3219 * log10(width)
    )


def _solve_equalities(graph: Graph) -> list[list[int]]:
    """Make a node of each variable that an equality gives outright."""
    solved = []
    for index in range(len(graph.equalities)):
        afford()
        equality = graph.equalities[index]
        inputs = {v for v in equality.variables if graph.nodes[v] == INPUT}
        within, pending = set(), list(equality.variables - inputs)
        while pending and inputs:
            if (number := pending.pop()) not in within:
                within.add(number)
                pending += graph.nodes[number].operands
        if free := {v for v in inputs - within - graph.integers if v < len(graph.frame)}:
            variable = max(free, key=lambda v: (abs(equality.terms[((v, 1),)]), v))
            graph.solve(variable, index)
            solved.append([variable, index])
    return solved


def shaved(model: Model, start: Array) -> tuple[Array | None, list[tuple[int, float]]]:
    """Cut off each open side where no point can lie, for as long as that closes more of them."""
    box, verdicts, is_empty = start.copy(), [], False
    waiting: list[tuple[int, float]] = []
    while len(sides := np.argwhere(np.isinf(box))):
        if is_empty := bool(model.are_empty(box[None])[0]):
            break
        ends = box.copy()
        ends[tuple(sides.T)] = _last_empty(model, box, sides)
        widths = ends.sum(axis=0)
        ends += PADDING * np.where(np.isfinite(widths), abs(widths), abs(ends)) + 1e-15 * abs(ends)
        closed = _confirmed(model, box, ends, sides[np.isfinite(ends[tuple(sides.T)])])
        for side, v in closed:
            # Breadth first: the verdict on a cut's lower half comes before that on its upper.
            verdicts += [(CUT + v, ends[side, v] * (2 * side - 1)), *waiting]
            verdicts += [] if side else [(DROP, 0.0)]
            box[side, v], waiting = ends[side, v], [(DROP, 0.0)] * side
        if not len(closed):
            break
    is_empty = is_empty or bool((box.sum(axis=0) < 0).any() and model.are_empty(box[None])[0])
    return None if is_empty else box, [*verdicts, (DROP if is_empty else KEEP, 0.0), *waiting]


def _confirmed(model: Model, box: Array, ends: Array, sides: Indices) -> Indices:
    """Those sides whose slabs, cut off in turn, the checker drops.

    Each slab lies within a box that was found empty, but a smaller box need not get tighter bounds.
    """
    step = max(1, 10**6 // box.shape[1])
    for first in range(0, len(sides), step):
        rest, slabs = box.copy(), []
        rest[tuple(sides[:first].T)] = ends[tuple(sides[:first].T)]
        for side, v in sides[first : first + step]:
            slabs.append(rest.copy())
            slabs[-1][1 - side, v], rest[side, v] = -ends[side, v], ends[side, v]
        if not (are_empty := model.are_empty(np.array(slabs))).all():
            return _confirmed(
                model, box, ends, np.delete(sides, first + are_empty.argmin(), axis=0)
            )
    return sides


def _last_empty(model: Model, box: Array, sides: Any) -> Array:
    """For each side, the least end beyond which the box is empty, by a search on its logarithm."""

    def spread(levels: Array) -> Array:
        return np.sinh(levels) / LARGEST_BOUND

    reach = np.arcsinh(LARGEST_BOUND**2)
    low, high = np.full(len(sides), -reach), np.full(len(sides), reach)
    each, step = np.arange(len(sides)), max(1, 10**6 // (TRIALS * box.shape[1]))
    for _ in range(ROUNDS if len(sides) < 50 else ROUNDS // 2):
        levels = np.linspace(low, high, TRIALS + 1).T
        are_empty = np.zeros(levels.shape, dtype=bool)
        for first in range(0, len(sides), step):
            part = each[first : first + step]
            trials = np.tile(box, (len(part), TRIALS + 1, 1, 1))
            trials[np.arange(len(part)), :, 1 - sides[part, 0], sides[part, 1]] = -spread(
                levels[part]
            )
            are_empty[part] = model.are_empty(trials.reshape(-1, *box.shape)).reshape(len(part), -1)
        at = are_empty.argmax(axis=1)
        if not (is_closed := are_empty.any(axis=1)).any():
            break
        low = np.where(is_closed, levels[each, np.maximum(at - 1, 0)], high)
        high = np.where(is_closed, levels[each, at], high)
    return np.where(is_closed, spread(high), np.inf)
