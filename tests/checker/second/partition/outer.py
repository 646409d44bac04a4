"""The outer proof: replay the verdicts, and refute each dropped box without the stored hints."""

from collections import deque
from functools import partial
from math import inf, isfinite, nextafter

from checker.second.partition.forms import Form
from checker.second.partition.graph import is_rational
from checker.second.partition.grid import height
from checker.second.partition.hulls import hulls_of
from checker.second.partition.refutation import is_impossible
from checker.second.partition.sections import sections
from checker.second.partition.stages import check_stages
from checker.second.partition.sums import split
from checker.second.reading import array, exact

ONE = Form.of(1)


def check_outer(outer, rows, cells, branches, is_box_proved):
    """Returns (normal, offsets) for each leaf. `branches` has the root's intervals, if any."""
    m, leaves = len(rows.units), [cell for cell in cells if cell.is_leaf]
    normals, offsets = array(outer["normals"], "f8", m), array(outer["offsets"], "f8", 2)
    assert all(abs(a) <= 1 for normal in normals for a in normal), "a long normal"
    planes = dict(zip(leaves, zip(normals, offsets, strict=True), strict=True))
    sides = [  # (cell, normal, sign, offset)
        (cells[0], [float(i == j) for i in range(m)], sign, float(sign))
        for j in range(m)
        for sign in (-1, 1)
    ]
    for leaf, (normal, ends) in planes.items():
        sides += [(leaf, normal, sign, end) for sign, end in zip((-1, 1), ends, strict=True)]
    skipped = {i for i, (*_, sign, offset) in enumerate(sides) if sign * offset == inf}
    if outer.get("stages") is not None:
        claims = [i for i in range(2 * m * is_box_proved, len(sides)) if i not in skipped]
        steps = sections(rows, outer["entries"]) if "entries" in outer else rows.steps()
        assert "entries" in outer or "hulls" not in outer, "hulls without sections"
        hulls = hulls_of(outer["hulls"], steps, bounding_box) if "hulls" in outer else None
        check_stages(outer["stages"], steps, sides, claims, bounding_box, hulls)
        return list(planes.values())
    if outer.get("sums") is not None:
        skipped |= check_sums(outer["sums"], rows, sides)
    claiming = {sides[i][0] for i in range(2 * m, len(sides)) if i not in skipped}
    for cell in reversed(cells):
        if cell in claiming:
            claiming.add(cell.parent)

    replay = Replay(outer, rows)
    kept = {None: replay.region([read_start(outer, rows, branches)], lambda w: [])}
    for i, (root, normal, sign, offset) in enumerate(sides[: 2 * m]):
        boxes = None if is_box_proved or i in skipped else kept[None]
        left = replay.region(boxes, partial(beyond, root, normal, sign, offset))
        assert not left, "a box is kept outside B"
    for cell in cells:
        boxes = kept[cell.parent] if cell in claiming else None
        kept[cell] = replay.region(boxes, partial(in_cell, cell))
    for i, (leaf, *plane) in enumerate(sides[2 * m :], 2 * m):
        left = replay.region(
            None if i in skipped else kept[leaf], partial(past_plane, leaf, *plane)
        )
        assert not left, "a box is kept past a plane"
    replay.finish()
    return list(planes.values())


def check_sums(sums, rows, sides):
    """Returns the numbers of the sides that are proved."""
    parts, constant = split(rows)
    assert len(parts) == len(sums["parts"]), "the parts differ"
    numbers = array(sums["sides"], "u4")
    claims = list(
        zip((sides[i] for i in numbers), array(sums["tops"], "f8", len(parts)), strict=True)
    )
    for (cell, normal, sign, offset), tops in claims:
        (past,) = beyond(cell, normal, sign, offset, map(rows.on([]), constant))
        assert sum(map(Form.of, tops), past).range.high <= 0, "the tops are too high"
    for b, (part, proof) in enumerate(zip(parts, sums["parts"], strict=True)):
        replay = Replay(proof, part)
        kept = replay.region([bounding_box(part)], lambda w: [])
        for (cell, normal, sign, _), tops in claims:
            left = replay.region(kept, partial(past_top, cell, normal, sign, tops[b]))
            assert not left, "a box is kept past a top"
        replay.finish()
    return set(numbers)


def bounding_box(rows):
    box = []
    for node in rows.columns:
        ends = [(is_lower, rows.on([])(end).range) for is_lower, end, _ in rows.bounds[node]]
        lows = [-rounded_up(-end.low) for is_lower, end in ends if is_lower]
        highs = [rounded_up(end.high) for is_lower, end in ends if not is_lower]
        box.append((max(lows, default=-inf), min(highs, default=inf)))
    return box or [(0.0, 1.0)]


def rounded_up(end):
    return float(end) if float(end) >= end else nextafter(float(end), inf)


def past_top(cell, normal, sign, top, units):
    shares = [w * Form.of(sign / half) for w, (_, half) in zip(units, cell.sides, strict=True)]
    return [height(normal, shares) - Form.of(top)]


def beyond(cell, normal, sign, offset, units):
    return [(height(normal, cell.local(units)) - Form.of(offset)) * Form.of(sign)]


def in_cell(cell, units):
    return [side for e in cell.local(units) for side in (ONE + e, ONE - e)]


def past_plane(cell, normal, sign, offset, units):
    return in_cell(cell, units) + beyond(cell, normal, sign, offset, units) * isfinite(offset)


def read_start(outer, rows, branches):
    ((negated_lows, highs),) = array(outer["start"], "f8", 2, rows.width)
    box = [(-low, high) for low, high in zip(negated_lows, highs, strict=True)]
    for node, ends in zip(rows.columns, box, strict=False):
        for sign, end in zip((-1, 1), ends, strict=True):
            assert sign * end == inf or is_proved(rows, node, sign, end, branches), "a small start"
    assert rows.columns or box[0][0] <= 0 < 1 <= box[0][1], "a small start"
    return box


def is_proved(rows, node, sign, end, branches):
    """Whether sign·input ≤ sign·end on S."""
    for is_lower, bound, _ in rows.bounds[node]:
        if is_lower == (sign < 0):
            if is_rational(bound):
                if sign * (exact(end) - dict(bound).get(0, 0)) >= 0:
                    return True
            elif ((Form.of(end) - rows.on([])(bound)) * Form.of(sign)).range.low >= 0:
                return True
    v = rows.graph.inputs.index(node)
    if branches is None or v >= len(rows.frame):
        return False
    origin, scale = rows.frame[v]
    proved = [intervals[v][sign > 0] for intervals in branches]
    return all(x is not None and sign * (origin + scale * exact(end) - x) >= 0 for x in proved)


class Replay:
    def __init__(self, outer, rows):
        self.rows = rows
        self.counts = deque(array(outer["counts"], "u4"))
        self.verdicts = deque(array(outer["verdicts"], "u2"))
        self.cuts = deque(array(outer["cuts"], "f8"))
        self.whole = {j for j, node in enumerate(rows.columns) if node in rows.graph.whole}

    def finish(self):
        assert not (self.counts or self.verdicts or self.cuts), "verdicts are left over"

    def region(self, inherited, region):
        """The boxes kept. `region` gives forms that are non-negative in it, from those of w."""

        def conditions(columns):
            form = self.rows.on(columns)
            if any(tuple(form(value).range) == (0, 0) for value in self.rows.never_zero):
                return [-ONE]
            zeros = [form(h) for h in self.rows.equalities]
            in_set = [*map(form, self.rows.inequalities), *zeros, *(-h for h in zeros)]
            return in_set + region([form(w) for w in self.rows.units])

        verdicts = [self.verdicts.popleft() for _ in range(self.counts.popleft())]
        cuts = deque(self.cuts.popleft() for verdict in verdicts if verdict >= 2)
        if inherited is None:  # the region is skipped
            return []
        queue, kept = deque(inherited), []
        for verdict in verdicts:
            box = queue.popleft()
            if verdict == 0:
                kept.append(box)
            elif verdict == 1:
                assert is_impossible(conditions, box, self.whole), "a drop is not proved"
            else:
                j, at = verdict - 2, cuts.popleft()
                for part in (box[j][0], at), (at, box[j][1]):
                    queue.append([*box[:j], part, *box[j + 1 :]])
        assert not queue, "a box has no verdict"
        return kept
