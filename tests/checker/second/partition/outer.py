"""The outer proof: replay the verdicts, and refute each dropped box without the stored hints."""

from collections import deque
from functools import partial
from math import inf, isfinite

from checker.second.partition.forms import Form
from checker.second.partition.graph import is_rational
from checker.second.partition.grid import height
from checker.second.partition.refutation import is_impossible
from checker.second.reading import array, exact

ONE = Form.of(1)


def check_outer(outer, rows, cells, branches, is_box_proved):
    """Returns (normal, offsets) for each leaf. `branches` has the root's intervals, if any."""
    m, leaves = len(rows.units), [cell for cell in cells if cell.is_leaf]
    normals, offsets = array(outer["normals"], "f8", m), array(outer["offsets"], "f8", 2)
    assert all(abs(a) <= 1 for normal in normals for a in normal), "a long normal"
    planes = dict(zip(leaves, zip(normals, offsets, strict=True), strict=True))
    claiming = set()
    for cell in reversed(cells):
        if cell in claiming or (cell.is_leaf and planes[cell][1] != [-inf, inf]):
            claiming |= {cell, cell.parent}

    replay = Replay(outer, rows)
    kept = {None: replay.region([read_start(outer, rows, branches)], lambda w: [])}
    for j in range(m):
        for beyond in (lambda w, j=j: [-w[j] - ONE], lambda w, j=j: [w[j] - ONE]):
            left = replay.region(None if is_box_proved else kept[None], beyond)
            assert not left, "a box is kept outside B"
    for cell in cells:
        boxes = kept[cell.parent] if cell in claiming else None
        kept[cell] = replay.region(boxes, partial(in_cell, cell))
    for leaf, (normal, ends) in planes.items():
        for sign, offset in zip((-1, 1), ends, strict=True):
            boxes = kept[leaf] if sign * offset < inf else None
            left = replay.region(boxes, partial(past_plane, leaf, normal, sign, offset))
            assert not left, "a box is kept past a plane"
    assert not (replay.counts or replay.verdicts or replay.cuts), "verdicts are left over"
    return list(planes.values())


def in_cell(cell, units):
    return [side for e in cell.local(units) for side in (ONE + e, ONE - e)]


def past_plane(cell, normal, sign, offset, units):
    past = (height(normal, cell.local(units)) - Form.of(offset)) * Form.of(sign)
    return in_cell(cell, units) + [past] * isfinite(offset)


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

    def region(self, inherited, region):
        """The boxes kept. `region` gives forms that are non-negative in it, from those of w."""

        def conditions(columns):
            form = self.rows.on(columns)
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
