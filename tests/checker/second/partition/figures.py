"""The claims that follow from the proved sets: volumes, bounds and the Pareto corners."""

from math import inf, prod

from flint import fmpq_mpoly_ctx
from sympy import QQ, Matrix

from checker.second.partition.slabs import Slab
from checker.second.reading import exact, natural, rational, window

MOST_PIECES = 1000


class Figures:
    def __init__(self, document, box):
        self.document, self.box = document, box
        axes = Matrix([[QQ.to_sympy(rational(a)) for a in row] for row in document["axes"]])
        self.inverse = [[QQ.from_sympy(a) for a in row] for row in axes.inv().tolist()]
        self.unit = 1 / abs(QQ.from_sympy(axes.det()))
        self.z = fmpq_mpoly_ctx.get(("z", len(box))).gens()
        self.window = []
        if (region := document["problem"]["region"]) is not None and window(region)[1]:
            sides = zip(self.z, window(region)[0], strict=True)
            self.window = [1 - sum(((z - centre) / radius) ** 2 for z, (centre, radius) in sides)]

    def check(self, leaves, planes, patches):
        report, volume = self.document["report"], 0
        for piece, slab in self.cut_leaves(leaves, planes):
            under = self.volume_in(self.document["enclosure"], piece, self.window)
            if under is None or slab.is_empty():
                continue
            volume += min(under, slab.share() * size(piece))
            ranges = [output_range(row, piece, slab) for row in self.inverse]
            for row, ends, claimed in zip(self.inverse, ranges, report["bounds"], strict=True):
                for sign, end, bound in zip((-1, 1), ends, map(exact, claimed), strict=True):
                    if sign * end > sign * bound:
                        self.check_beyond([sign * a for a in row], sign * bound, piece)
            if (planes or self.document["version"] >= 3) and self.document["corners"] is not None:
                assert any(self.is_behind(ranges, c) for c in self.document["corners"]), "no corner"
        inner, outer = exact(report["inner_volume"]), exact(report["outer_volume"])
        filled = sum(self.filled(*patch) for patch in patches)
        assert 0 <= inner <= filled * self.unit, "the inner volume is too large"
        assert outer >= volume * self.unit, "the outer volume is too small"
        if (error := report["proved_error"]) is not None:
            assert inner > 0 and exact(error) >= outer / inner - 1, "the error is too small"

    def cut_leaves(self, leaves, planes):
        whole = [([0.0] * len(self.box), (-inf, inf))] * len(leaves)
        for leaf, (normal, offsets) in zip(leaves, planes or whole, strict=True):
            yield self.piece(leaf), Slab([exact(a) for a in normal], *offsets)

    def check_positive(self, terms, piece, slab):
        """Halve the leaf, until the polynomial is positive on each part of the enclosure in it."""
        p, pending = self.polynomial(terms), [piece]
        for _ in range(MOST_PIECES):
            own = slab_in(part := pending.pop(), piece, slab)
            if not own.is_empty():
                failing = self.half_space(-p, part)
                if own.highest(failing.normal) >= failing.low and self.may_hold_points(part):
                    pending += self.halves(part)
            if not pending:
                return
        raise AssertionError("the fit is not positive")

    def may_hold_points(self, piece):
        return self.volume_in(self.document["enclosure"], piece, self.window) is not None

    def halves(self, piece):
        sides = zip(piece, self.box, strict=True)
        shares = [(high - low) / (upper - lower) for (low, high), (lower, upper) in sides]
        low, high = piece[j := shares.index(max(shares))]
        middle = (low + high) / 2
        return [[*piece[:j], half, *piece[j + 1 :]] for half in ((low, middle), (middle, high))]

    def check_beyond(self, row, bound, piece):
        """Halve the piece, until all its parts with row·z > bound lie outside the polynomials."""
        pending = [piece]
        for _ in range(MOST_PIECES):
            piece = pending.pop()
            highest = sum(max(a * low, a * high) for a, (low, high) in zip(row, piece, strict=True))
            if highest > bound and self.may_hold_points(piece):
                pending += self.halves(piece)
            if not pending:
                return
        raise AssertionError("tight bounds")

    def piece(self, leaf):
        """Its box in the coordinates z."""
        return [
            tuple((lower + upper + (upper - lower) * w) / 2 for w in (centre - half, centre + half))
            for (centre, half), (lower, upper) in zip(leaf.sides, self.box, strict=True)
        ]

    def is_behind(self, ranges, corner):
        triples = zip(self.document["problem"]["goals"], map(rational, corner), ranges, strict=True)
        return all({"min": c <= low, "max": c >= high}[goal] for goal, c, (low, high) in triples)

    def filled(self, leaf, cell, axis, normal, limits):
        spans = [  # the leaf, in the cell's e
            ((c - h - centre) / half, (c + h - centre) / half)
            for (c, h), (centre, half) in zip(leaf.sides, cell.sides, strict=True)
        ]
        cut = [
            (max(exact(low), start), min(exact(high), end))
            for (low, high), (start, end) in zip(limits, spans, strict=True)
        ]
        cut[axis] = spans[axis]
        if any(low >= high for low, high in cut):
            return 0
        pairs = list(zip(map(exact, normal), cut, strict=True))
        middle = sum(a * (low + high) / 2 for a, (low, high) in pairs)
        ends = [exact(end) - middle for end in limits[axis]]
        slab = Slab([a * (high - low) / 2 for a, (low, high) in pairs], *ends)
        return slab.share() * size(cut) / 2 ** len(cut) * size(self.piece(cell))

    def volume_in(self, cell, piece, inequalities):
        """At least the volume of the piece's part in `cell`, or None if that is empty."""
        if cell is not None:
            if cell["box"] is None:
                return None
            piece = [
                (max(low, rational(lower)), min(high, rational(upper)))
                for (low, high), (lower, upper) in zip(piece, cell["box"], strict=True)
            ]
            inequalities = inequalities + [self.polynomial(p) for p in cell["inequalities"]]
        if any(low > high for low, high in piece):
            return None
        if cell is not None and (split := cell["split"]) is not None:
            j, at = split["axis"], rational(split["at"])
            halves = [(piece[j][0], min(piece[j][1], at)), (max(piece[j][0], at), piece[j][1])]
            parts = [
                self.volume_in(child, [*piece[:j], half, *piece[j + 1 :]], inequalities)
                for child, half in zip(split["cells"], halves, strict=True)
            ]
            return None if parts == [None, None] else sum(part or 0 for part in parts)
        slabs = [self.half_space(p, piece) for p in inequalities]
        if any(slab.is_empty() for slab in slabs):
            return None
        return size(piece) * min((slab.share() for slab in slabs), default=1)

    def polynomial(self, terms):
        n = len(self.document["problem"]["variables"])
        powers = [pair for _, term in terms for pair in term]
        assert all(natural(v) >= n and natural(k) for v, k in powers), "bad variable"
        monomials = (rational(c) * prod(self.z[v - n] ** k for v, k in term) for c, term in terms)
        return sum(monomials, 0 * self.z[0])

    def half_space(self, p, piece):
        """One that holds the piece's points with p ≥ 0."""
        sides = zip(self.z, piece, strict=True)
        p = p.compose(*((z * (high - low) + high + low) / 2 for z, (low, high) in sides))
        rest = sum(abs(c) for monomial, c in p.terms() if sum(monomial) > 1)
        return Slab([p[z.monoms()[0]] for z in self.z], -p[(0,) * len(piece)] - rest, inf)


def size(box):
    return prod(high - low for low, high in box)


def slab_in(part, piece, slab):
    """The piece's slab, in the units of a part of it."""
    normal, shift = [], 0
    for a, (start, end), (low, high) in zip(slab.normal, part, piece, strict=True):
        normal.append(a * (end - start) / (high - low))
        shift += a * (start + end - low - high) / (high - low)
    return Slab(normal, slab.low - shift, slab.high - shift)


def output_range(row, piece, slab):
    pairs = list(zip(row, piece, strict=True))
    middle = sum(a * (low + high) / 2 for a, (low, high) in pairs)
    slopes = [a * (high - low) / 2 for a, (low, high) in pairs]
    return middle - slab.highest([-a for a in slopes]), middle + slab.highest(slopes)
