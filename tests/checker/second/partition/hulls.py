"""The planes around each stage's states. `joined` is not read: pieces are tighter on their own."""

from itertools import pairwise, product
from math import ceil, floor, inf, prod

from flint import arb, fmpq

from checker.second.partition.forms import Form
from checker.second.partition.stages import axes, conditions, read_cuts


def hulls_of(data, steps, bounding_box):
    side, hulls = data["side"], [None]
    assert type(side) is int and side in [2**k for k in range(1, 9)], "a bad side"
    assert len(data["hints"]) == len(steps), "not a hint for each step"
    for rows, hint in zip(steps, data["hints"], strict=True):
        assert len(rows.units) <= 3 and is_affine(rows), "not affine"
        before, boxes = hulls[-1], pieces(rows, hint["pieces"], bounding_box(rows))
        maps = [own for box in boxes for own in corner_maps(rows, box, before)]
        assert maps, "no piece is left"
        ticks = [fmpq(2 * i, side) - 1 for i in range(side + 1)]
        directions = [n for n in product(ticks, repeat=len(rows.units)) if 1 in map(abs, n)]
        heights = {n: max(height(n, *own, before) for own in maps) for n in directions}
        hulls.append(Hull(side, {n: rational(arb(h).upper()) for n, h in heights.items()}))
    return hulls[1:]


class Hull:
    def __init__(self, side, heights):
        self.step, self.heights = fmpq(2, side), heights
        size = len(next(iter(heights)))
        units = [[fmpq(i == j) for i in range(size)] for j in range(size)]
        self.reach = [max(abs(self.at(e)), abs(self.at([-x for x in e]))) for e in units]

    def at(self, direction):
        """The direction is a sum of its neighbours on the cube, with weights ≥ 0."""
        if not (length := max(map(abs, direction))):
            return fmpq(0)
        neighbours = []
        for x in direction:
            place = x / length / self.step
            below, share = place.floor() * self.step, place - place.floor()
            neighbours.append([(below, 1 - share)] + [(below + self.step, share)] * (share > 0))
        corners = (zip(*corner, strict=True) for corner in product(*neighbours))
        return length * sum(self.heights[n] * prod(weights) for n, weights in corners)

    def excludes(self, cell):
        nearest = [
            (max(arb(low), arb(-r).lower()), min(arb(high), arb(r).upper()))
            for (low, high), r in zip(cell, self.reach, strict=True)
        ]
        return any(low > high for low, high in nearest) or any(
            sum(ends[a < 0] * a for a, ends in zip(n, nearest, strict=True)) > h
            for n, h in self.heights.items()
        )


def is_affine(rows):
    def reads_a_state(value):
        return not rows.inputs_of(value).isdisjoint(rows.states)

    pending, seen = list(rows.units), set(rows.states)
    while pending:
        for node, _ in pending.pop():
            if node not in seen and reads_a_state(((node, 1),)):
                seen.add(node)
                operation, _, *operands = rows.nodes[node]
                pending += (dependent := list(filter(reads_a_state, operands)))
                if operation != "times" or len(dependent) > 1:
                    return False
    is_bound = any(rows.bounds[state] for state in rows.states)
    is_held = any(map(reads_a_state, [*rows.inequalities, *rows.equalities]))
    return not is_bound and not is_held and len(set(rows.columns) - set(rows.states)) <= 3


def pieces(rows, hints, bounds):
    """The boxes that the constraints leave. The states are the last columns."""
    count = len(set(rows.columns) - set(rows.states))
    spans = []
    for node, cuts, (low, high) in zip(rows.columns[:count], hints, bounds, strict=False):
        ends = [low, *(cut for cut in read_cuts(*cuts) if low < cut < high), high]
        assert -inf < low and high < inf, "an open hull"
        if node in rows.graph.whole:
            spans.append([(ceil(a), floor(b)) for a, b in pairwise(ends) if ceil(a) <= b])
        else:
            spans.append(list(pairwise(ends)))
    assert len(spans) == count, "not cuts for each column"
    for box in product(*spans):
        if not any(g.range.high < 0 for g in conditions(rows, None, axes(box))):
            yield box


def corner_maps(rows, box, before):
    """For each corner of the box: A by its columns, b, and what A·x + b may miss in each row."""
    lengths = [reach or fmpq(1) for reach in before.reach] if before else []

    def forms_at(states):
        form = rows.on([*axes(box), *(Form.of(states.get(v, 0)) for v in rows.columns[len(box) :])])
        forms = list(map(form, rows.units))
        assert all(f.is_finite() for f in forms), "an open hull"
        return forms

    origin = forms_at({})
    tips = [forms_at({v: length}) for v, length in zip(rows.states, lengths, strict=True)]
    # With s_j = x_j/length_j in [−1, 1], a row is (1 − Σ s_j)·origin + Σ s_j·tip_j.
    misses = [
        (1 + len(tips)) * doubt(f) + sum(doubt(tip[i]) for tip in tips)
        for i, f in enumerate(origin)
    ]
    for corner in product((-1, 1), repeat=len(box)):
        b = [middle(f, corner) for f in origin]
        columns = [
            [(middle(f, corner) - own) / length for f, own in zip(tip, b, strict=True)]
            for tip, length in zip(tips, lengths, strict=True)
        ]
        yield columns, b, misses


def height(n, columns, b, misses, before):
    carried = before.at([dot(n, column) for column in columns]) if before else 0
    return carried + dot(n, b) + dot(map(abs, n), misses)


def middle(form, corner):
    slopes = (rational(slope.mid()) * corner[j] for j, slope in form.slopes.items())
    return rational(form.constant.mid()) + sum(slopes)


def doubt(form):
    return sum(rational(ball.rad()) for ball in [form.constant, *form.slopes.values()])


def rational(point):
    mantissa, exponent = point.man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def dot(first, second):
    return sum(a * b for a, b in zip(first, second, strict=True))
