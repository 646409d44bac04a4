"""The fastest ways found to bracket a plane image with Codac.

Each returns a function from a resolution to the inner and the outer area.
"""

import math
import operator
from collections.abc import Callable, Iterator
from functools import cache, reduce
from itertools import combinations, product

import codac
import numpy as np
import sympy
from strips import Strips
from system import (
    System,
    as_inverse,
    contractor_of,
    enclosed,
    ends_of,
    read,
    relations_of,
)

Areas = Callable[[float], tuple[float, float]]


def by_separator(system: System, constraints: list[str], hidden: str = "") -> Areas:
    """Codac's own paver, where the image is known as constraints on y1, y2 and a hidden input."""
    units = list(sympy.symbols("e1 e2"))
    window = zip(sympy.symbols("y1 y2"), system.corner, system.sides, units, strict=True)
    scaled = {y: sympy.Rational(at) + sympy.Rational(side) * e for y, at, side, e in window}
    relations = [(g.subs(scaled), sign) for g, sign in relations_of(constraints)]
    others = [read(hidden)] if hidden else []
    separator = codac.SepInverse(*as_inverse(units + others, relations), False)
    if others:  # contraction alone does better than halving the hidden input
        column = codac.IntervalVector([system.box[system.variables.index(others[0])]])
        separator = codac.SepProj(inverse := separator, [0, 1], column, 1e6)
        system.kept_alive = inverse

    def areas(step: float) -> tuple[float, float]:
        paving = codac.pave(codac.IntervalVector([[0, 1], [0, 1]]), separator, step)
        kinds = codac.PavingInOut.inner, codac.PavingInOut.outer
        shares = [sum(b.volume() for b in paving.boxes(kind) if not b.is_empty()) for kind in kinds]
        return tuple(share * system.sides.prod() for share in shares)

    return areas


def by_edge(system: System) -> Areas:
    sets = _edge_sets(system)

    def areas(step: float) -> tuple[float, float]:
        grid = Strips(system.corner, system.sides, math.ceil(16 / step))
        return tuple(each.area for each in sets(step, grid))

    return areas


def by_stages(system: System) -> Areas:
    """For a sum over pairs of inputs: each pair's image by its edge, then their Minkowski sum."""
    stages = []
    for pair in zip(system.variables[::2], system.variables[1::2], strict=True):
        zero = {x: 0 for x in system.variables if x not in pair}
        relations = [(g, sign) for g, sign in system.relations if g.free_symbols <= set(pair)]
        stages.append(System(list(pair), relations, [y.subs(zero) for y in system.outputs]))
    searches, sides = list(map(_edge_sets, stages)), sum(stage.sides for stage in stages)

    def areas(step: float) -> tuple[float, float]:
        grids = [Strips(stage.corner, sides, math.ceil(4 / step)) for stage in stages]
        sets = [search(step, grid) for search, grid in zip(searches, grids, strict=True)]
        return tuple(reduce(operator.add, each).area for each in zip(*sets, strict=True))

    return areas


def _edge_sets(system: System) -> Callable[[float, Strips], tuple[Strips, Strips]]:
    """Cover the critical set's image. Each piece of the rest is all in the image or all out."""
    critical, mode = list(_critical(system)), codac.EvalMode.NATURAL | codac.EvalMode.CENTERED

    def sets(step: float, grid: Strips) -> tuple[Strips, Strips]:
        pavings = (codac.pave(face, c, step * system.box.max_diam()) for face, c in critical)
        boxes = (box for paving in pavings for box in paving.boxes(codac.PavingOut.outer))
        edge = grid.covering(ends_of([system.map.eval(mode, b) for b in boxes if not b.is_empty()]))
        rest = edge.complement()
        labels, lengths = rest.components(), rest.stops - rest.starts
        sizes = np.bincount(labels, lengths)
        verdicts = np.zeros(len(sizes))  # 1 in the image, -1 out of it, and 0 if unknown
        verdicts[labels[0]] = -1  # the window's corner
        for label in np.argsort(-sizes)[:40]:
            if sizes[label] > 1e-4 * (edge.stops - edge.starts).sum():
                runs = np.flatnonzero(labels == label)
                for run in runs[np.argsort(-lengths[runs])][[0, len(runs) // 4, len(runs) // 2]]:
                    verdicts[label] = verdicts[label] or _verdict(system, rest, labels, run)
        is_in, may_be = verdicts[labels] > 0, verdicts[labels] >= 0
        outer = np.r_[edge.starts, rest.starts[may_be]], np.r_[edge.stops, rest.stops[may_be]]
        return grid.union_of(rest.starts[is_in], rest.stops[is_in]), grid.union_of(*outer)

    return sets


def _verdict(system: System, rest: Strips, labels: np.ndarray, run: int) -> int:
    """Search for a point of S that maps into this run's piece, or show that its middle has none."""
    target = codac.IntervalVector([[y] for y in rest.middle_of(run)])
    contractor = system.contractor & codac.CtcInverse(system.map, target)
    values, ranges = as_inverse(system.variables, system.relations)
    pending = [codac.IntervalVector(system.box)]
    for _ in range(400):
        if not pending:
            return -1
        contractor.contract(box := pending.pop())
        if box.is_empty():
            continue
        if values.eval(point := codac.IntervalVector(box.mid())).is_subset(ranges):
            found = [rest.run_at(y) for y in ends_of([system.map.eval(point)])[0].T]
            if all(own is not None and labels[own] == labels[run] for own in found):
                return 1
        if box.max_diam() < 1e-9:
            break
        pending += box.bisect_largest()
    return 0


def _critical(system: System) -> Iterator[tuple[codac.IntervalVector, object]]:
    """Faces of the box, each with a contractor, that hold all points whose image may be an edge."""
    kinks = sorted({k for y in system.outputs for k in y.atoms(sympy.Min)}, key=str)
    choices = [dict(zip(kinks, own, strict=True)) for own in product(*(k.args for k in kinks))]
    walls = [g for g, _ in system.walls] + [k.args[0] - k.args[1] for k in kinks]

    @cache
    def contractors(free: tuple, active: tuple) -> list:
        conditions = [[]]
        if len(free) - len(active) > 1:  # more than a curve is left, so f must lose rank on it
            maps = [[*(y.subs(choice) for y in system.outputs), *active] for choice in choices]
            conditions = [_minors(sympy.Matrix(rows).jacobian(free)) for rows in maps]
        return [
            contractor_of(system.variables, [(g, "==") for g in (*active, *own)] + system.walls)
            for own in conditions
            if not any(g.is_number for g in own)
        ]

    places = [
        [None, *(enclosed(sympy.solve(g, x)[0], {}) for g in system.limits if g.has(x))]
        for x in system.variables
    ]
    for place in product(*places):
        free = tuple(x for x, at in zip(system.variables, place, strict=True) if at is None)
        face = codac.IntervalVector(
            [system.box[i] if at is None else at for i, at in enumerate(place)]
        )
        for active in (own for size in range(len(free)) for own in combinations(walls, size)):
            yield from ((face, contractor) for contractor in contractors(free, active))


def _minors(jacobian: sympy.Matrix) -> list:
    squares = combinations(range(jacobian.cols), jacobian.rows)
    minors = [sympy.expand(jacobian[:, list(own)].det(method="berkowitz")) for own in squares]
    return [sympy.trigsimp(g) if g.has(sympy.sin) else g for g in minors if g != 0]
