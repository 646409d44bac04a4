"""The proof stage by stage: no run leaves the marked cells. The stored hints are not read."""

from bisect import bisect_left, bisect_right
from functools import partial
from itertools import groupby, product
from math import inf, isfinite, prod

from checker.second.partition.forms import Form
from checker.second.partition.refutation import is_impossible
from checker.second.reading import array, exact, natural

REACHES = [2.0**k for k in range(-8, 9)]


def check_stages(stages, steps, sides, claiming, bounding_box, hulls=None):
    """`steps` has the rows of each step, and `claiming` the numbers of the sides to prove."""
    assert len(stages) == len(steps) >= 2, "not a stage for each step"
    grid = None
    for stage, rows, hull in zip(stages, steps, hulls or [None] * len(steps), strict=True):
        assert rows.graph.whole.isdisjoint(rows.states), "a whole state"
        bounds = narrowed(rows, bounding_box(rows))
        starts = [bounds] if grid is None else [within(rows, bounds, c) for c in grid.cells()]
        grid = Grid(stage, len(rows.units))
        for box in starts:
            check_step(rows, box, grid)
        if hull:  # only now, as the step's own claim is about the stored marks
            grid.marked = {at for at in grid.marked if not hull.excludes(grid.box(at, at))}
    cells = grid.cells()
    for i in claiming:
        leaf, normal, sign, offset = sides[i]
        if i < 2 * len(normal):
            assert all(sign * c[i // 2][sign > 0] < 1 for c in cells), "a mark outside B"
        else:
            near = grid.cells_in([(float(c - h), float(c + h)) for c, h in leaf.sides])
            assert not any(meets(c, leaf, normal, sign, offset) for c in near), "a mark is cut off"


class Grid:
    def __init__(self, stage, size):
        self.cuts = [read_cuts(*cuts) for cuts in stage["cuts"]]
        assert len(self.cuts) == size, "not cuts for each row"
        shape, marks = [len(cuts) + 1 for cuts in self.cuts], array(stage["marks"], "u1")
        assert len(marks) == (prod(shape) + 7) // 8, "not a mark for each cell"
        places = enumerate(product(*map(range, shape)))
        self.marked = {place for i, place in places if marks[i // 8] >> (7 - i % 8) & 1}
        self.ends = [[-inf, *cuts, inf] for cuts in self.cuts]

    def box(self, first, last):
        return [(ends[i], ends[j + 1]) for ends, i, j in zip(self.ends, first, last, strict=True)]

    def cells(self):
        return [self.box(place, place) for place in sorted(self.marked)]

    def touched(self, box):
        pairs = zip(self.cuts, box, strict=True)
        return [range(bisect_left(c, low), bisect_right(c, high) + 1) for c, (low, high) in pairs]

    def cells_in(self, box):
        return [self.box(at, at) for at in product(*self.touched(box)) if at in self.marked]

    def gaps(self, box):
        """Boxes that cover the unmarked cells which it touches."""
        *others, last = self.touched(box)
        for line in product(*others):
            for is_marked, run in groupby(((*line, i) for i in last), self.marked.__contains__):
                if not is_marked:
                    run = list(run)
                    yield self.box(run[0], run[-1])


def read_cuts(first, distance, count):
    assert {type(first), type(distance)} <= {int, float} and distance >= 0, "bad cuts"
    cuts = [float(first) + float(distance) * i for i in range(natural(count))]
    assert all(map(isfinite, cuts)), "bad cuts"
    return cuts


def within(rows, bounds, cell):
    """The inputs' box, with the states in the cell."""
    spans, box = dict(zip(rows.states, cell, strict=True)), list(bounds)
    for j, node in enumerate(rows.columns):
        if node in spans:
            box[j] = max(box[j][0], spans[node][0]), min(box[j][1], spans[node][1])
    return box


def narrowed(rows, box):
    """Cut the infinite ends that the constraints rule out, as halving is slow to find them."""
    for j, sign in product(range(len(box)), (-1, 1)):
        for reach in REACHES if box[j][sign > 0] == sign * inf else []:
            past = [*box[:j], (reach, inf) if sign > 0 else (-inf, -reach), *box[j + 1 :]]
            if any(g.range.high < 0 for g in conditions(rows, None, axes(past))):
                box[j] = (box[j][0], reach) if sign > 0 else (-reach, box[j][1])
                break
    return box


def axes(box):
    return [Form.axis(j, *ends) for j, ends in enumerate(box)]


def conditions(rows, gap, columns):
    """Forms that are non-negative where the constraints hold and the step ends in `gap`."""
    form = rows.on(columns)
    zeros = [form(h) for h in rows.equalities]
    found = [*map(form, rows.inequalities), *zeros, *(-h for h in zeros)]
    for w, (low, high) in zip(rows.units, gap, strict=True) if gap else []:
        found += [form(w) - Form.of(low)] if low > -inf else []
        found += [Form.of(high) - form(w)] if high < inf else []
    return found


def check_step(rows, box, grid):
    whole = {j for j, node in enumerate(rows.columns) if node in rows.graph.whole}
    form = rows.on(axes(box))
    for gap in grid.gaps([form(w).range for w in rows.units]):
        assert is_impossible(partial(conditions, rows, gap), box, whole), "a run leaves the marks"


def meets(cell, leaf, normal, sign, offset):
    """Whether a cell that touches the leaf has a point there with sign·normal·e ≥ sign·offset."""
    top = 0
    for (low, high), (centre, half), a in zip(cell, leaf.sides, normal, strict=True):
        low = max(exact(low), centre - half) if low > -inf else centre - half
        high = min(exact(high), centre + half) if high < inf else centre + half
        top += max(sign * exact(a) * (end - centre) / half for end in (low, high))
    return sign * offset == -inf or top >= sign * exact(offset)
