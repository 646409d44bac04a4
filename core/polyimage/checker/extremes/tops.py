"""The least top that any proof in a file gives each end."""

from functools import partial

import numpy as np

from polyimage.checker.budget import check_each
from polyimage.checker.claim import Claim, Data, read_ranges
from polyimage.checker.exact.cells import check_cells
from polyimage.checker.exact.rules import Knowledge
from polyimage.checker.extremes.halving import EXCEEDED, check_trees
from polyimage.checker.extremes.subject import Layouts, everywhere
from polyimage.checker.rounded.arrays import Array, Indices, Mask, unpack
from polyimage.checker.rounded.bracket import known_bounds, series_of
from polyimage.checker.rounded.chains import Chain
from polyimage.checker.rounded.evaluator import unscaled
from polyimage.checker.rounded.hulls import tops_by_hulls
from polyimage.checker.rounded.rounding import above
from polyimage.checker.rounded.sections import Sections
from polyimage.checker.rounded.stages import Stage, checks_of_steps, stays_within
from polyimage.checker.rounded.steps import Step
from polyimage.checker.rounded.sums import checks_of_sums
from polyimage.checker.rounded.verdicts import Regions, Replay
from polyimage.errors import require


def proved_tops(document: Data, layouts: Layouts) -> Array:
    """They are all -inf if S is proved empty."""
    best, known = np.full(2 * layouts.claim.size, np.inf), None
    if (cell := document["enclosure"]) is not None:
        require(cell.get("split") is None, "bad enclosure")
        known = check_cells(Claim(everywhere(document["problem"]), None), cell, None, map)
        is_about_outputs = document["requirements"] is None and not document["every_step"]
        if is_about_outputs or cell["box"] is None:
            best[:] = tops_of_cell(cell)
    for proof in document["proofs"]:
        if proof["kind"] == "points":
            continue
        ends, tops = unpack(proof["ends"], "<u4").astype(np.int64), np.full_like(best, np.inf)
        tops[ends] = unpack(proof["tops"], "<f8")
        require(not np.isnan(tops).any(), "a bound is not a number")
        _CHECKS[proof["kind"]](layouts, proof, ends, tops, known)
        best = np.minimum(best, tops)
    return best if (best > -np.inf).all() else np.full_like(best, -np.inf)


def tops_of_cell(cell: Data) -> Array:
    if cell["box"] is None:
        return np.array([-np.inf])
    return np.array([[above(-low), above(high)] for low, high in read_ranges(cell["box"])]).ravel()


def _check_boxes(
    layouts: Layouts, proof: Data, ends: Indices, tops: Array, known: Knowledge | None
) -> None:
    graph, model = layouts.of(proof)
    if model.has_crossed_bounds:
        return
    (start,) = unpack(proof["start"], "<f8", 2, len(model.inputs))
    is_wide = (start >= known_bounds(model, graph.frame, known)).all()
    require(is_wide, "the first box misses part of S")
    judging = Replay(model, proof["shaving"], 1).first(start)
    try:
        while True:
            next(judging)()
    except StopIteration as finished:
        _, kept = finished.value
    for box in kept:
        check_trees(model, box, proof, ends, tops)


def _check_sums(layouts: Layouts, proof: Data, ends: Indices, tops: Array, _: object) -> None:
    claim, (graph, _) = layouts.claim, layouts.of(proof)
    normal = normals_of(ends, claim.size)
    regions = Regions(0 * normal, 0 * normal + 1, normal, tops[ends], False)
    check_each(map, checks_of_sums(claim, graph, unscaled(claim.size), proof["sums"], regions))


def normals_of(ends: Indices, size: int) -> Array:
    return np.where(ends[:, None] // 2 == np.arange(size), 2.0 * (ends[:, None] % 2) - 1, 0)


def observing_steps(series: Chain | Sections, claim: Claim) -> dict[int, Step]:
    """By the number of stages before it: each step that gives some of the outputs, in order."""
    count, region = len(series.before_last), unscaled(len(claim.problem["map"]))
    if "every_step" in claim.problem and isinstance(series, Chain):
        return {0: series.first(region)} | dict.fromkeys(range(1, count + 1), series.last(region))
    return {count: series.last(region)}


def _check_stages(layouts: Layouts, proof: Data, ends: Indices, tops: Array, _: object) -> None:
    claim, (graph, model) = layouts.claim, layouts.of(proof)
    series, grids = series_of(claim, graph, model.inputs, proof), list(map(Stage, proof["stages"]))
    check_each(map, checks_of_steps(series.before_last, grids))
    stages = [None, *grids]
    steps = observing_steps(series, claim)
    limits = tops.reshape(len(steps), len(claim.problem["map"]), 2)
    for (place, step), hints, own in zip(steps.items(), proof["hints"], limits, strict=True):
        require(stays_within(step, stages[place], hints, partial(are_within, own.T)), EXCEEDED)


def _check_hulls(layouts: Layouts, proof: Data, ends: Indices, tops: Array, _: object) -> None:
    claim, (graph, model) = layouts.claim, layouts.of(proof)
    series = Sections(claim, graph, dict(zip(model.inputs, proof["entries"], strict=True)))
    steps = [*series.before_last, series.last(unscaled(claim.size))]
    require((tops_by_hulls(steps, proof) <= tops).all(), EXCEEDED)


def are_within(limits: Array, tops: Array) -> Mask:
    return np.asarray((tops <= limits).all(axis=(1, 2)))


_CHECKS = {
    "boxes": _check_boxes,
    "sums": _check_sums,
    "stages": _check_stages,
    "hulls": _check_hulls,
}
