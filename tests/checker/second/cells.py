"""The tree of cells and its steps, in exact arithmetic."""

from functools import reduce
from itertools import accumulate
from math import prod

from sympy import QQ
from sympy.polys.rings import ring

from checker.second.curves import is_positive_along
from checker.second.lifting import WHOLE_LINE, Lifter, support
from checker.second.reading import natural, rational, read_in_order, window

SPARE_VARIABLES = 24  # a SymPy ring cannot grow, so this many are kept for lifting and `define`


def within(interval, lower, upper):
    return None not in interval and lower <= interval[0] and interval[1] <= upper


def supremum(coefficient, monomial, intervals):
    """Of one term; None if infinite. An extended number is (sign of infinity, finite value)."""

    def times(a, b):
        if not a[0] and not b[0]:
            return 0, a[1] * b[1]
        sign = (a[0] or a[1]) * (b[0] or b[1])
        return (sign > 0) - (sign < 0), 0

    ends = [(0, coefficient)]
    for v, power in enumerate(monomial):
        if power:
            lower, upper = intervals[v]
            values = [
                ((-1) ** power, 0) if lower is None else (0, lower**power),
                (1, 0) if upper is None else (0, upper**power),
            ]
            if (lower is None or lower < 0) and (upper is None or upper > 0):
                values.append((0, QQ(0)))
            products = [times(a, b) for a in ends for b in values]
            ends = [min(products), max(products)]
    return None if ends[-1][0] else ends[-1][1]


def upper_bound(p, intervals):
    suprema = [supremum(c, monomial, intervals) for monomial, c in p.items()]
    return None if None in suprema else sum(suprema, QQ(0))


class Cells:
    def __init__(self, document):
        self.document, self.problem = document, document["problem"]
        n, m = len(self.problem["variables"]), len(self.problem["map"])
        self.coordinates = range(n, n + m)
        has_planes = (document.get("partition") or {}).get("outer") is not None
        self.needs_cover = document["corners"] is not None and not has_planes
        self.needs_cover &= document["version"] < 3 or document["partition"] is None
        self.ring, *self.x = ring([f"v{i}" for i in range(n + m + SPARE_VARIABLES)], QQ)

    def check(self):
        """Returns the intervals that the root's steps prove, for each branch left."""
        lifter = Lifter(self.ring, self.coordinates.stop, self.document["version"])
        outputs = read_in_order(self.problem, self.x, lifter)
        for v, row in zip(self.coordinates, self.document["axes"], strict=True):
            image = sum(f * rational(a) for f, a in zip(outputs, row, strict=True))
            lifter.branch.facts.append((self.x[v] - image, True))
        self.calls = lifter.calls
        state = self.cell(self.document["enclosure"], {"": lifter.branch}, [])
        return [branch.intervals for branch in state.values()]

    def polynomial(self, terms, allowed):
        total = self.ring.zero
        for coefficient, powers in terms:
            assert all(natural(v) in allowed and natural(k) for v, k in powers), "bad variable"
            total += prod(
                (self.x[v] ** k for v, k in powers), start=self.ring(rational(coefficient))
            )
        return total

    def cell(self, cell, state, inherited):
        for step in cell["steps"]:
            state = {label: branch for label, branch in state.items() if not branch.is_empty()}
            self.step(step, state)
        state = {label: branch for label, branch in state.items() if not branch.is_empty()}
        if cell["box"] is None:
            assert not state, "a dropped cell has a live branch"
            return state
        box = [(rational(lower), rational(upper)) for lower, upper in cell["box"]]
        own = [self.polynomial(terms, self.coordinates) for terms in cell["inequalities"]]
        for branch in state.values():
            for v, ends in zip(self.coordinates, box, strict=True):
                assert within(branch.intervals[v], *ends), "the box is not proved"
            assert all(any(p == q for q, _ in branch.facts) for p in own), "unproved inequality"
        if (split := cell["split"]) is not None:
            v, at = self.coordinates[natural(split["axis"])], rational(split["at"])
            for child, half in zip(split["cells"], [(None, at), (at, None)], strict=True):
                copies = {label: branch.copy() for label, branch in state.items()}
                for branch in copies.values():
                    branch.cut(v, *half)
                self.cell(child, copies, inherited + own)
        elif self.needs_cover:
            self.cover(cell["cover"], box, inherited + own)
        return state

    def cover(self, verdicts, box, inequalities):
        pieces = [box]
        for verdict, index in verdicts:
            piece, index = pieces.pop(), natural(index)
            if verdict == "halve":
                lower, upper = piece[index]
                for half in ((lower + upper) / 2, upper), (lower, (lower + upper) / 2):
                    pieces.append([*piece[:index], half, *piece[index + 1 :]])
            elif verdict == "outside":
                p = inequalities[index]
                for v, (lower, upper) in zip(self.coordinates, piece, strict=True):
                    p = p.compose(self.x[v], (self.x[v] * (upper - lower) + upper + lower) / 2)
                assert sum(abs(c) if any(e) else c for e, c in p.items()) < 0, "not outside"
            else:
                assert verdict == "behind", "unknown verdict"
                corner = map(rational, self.document["corners"][index])
                for goal, c, ends in zip(self.problem["goals"], corner, piece, strict=True):
                    assert {"min": c <= ends[0], "max": c >= ends[1]}[goal], "not behind"
        assert not pieces, "a piece has no verdict"

    def step(self, step, state):
        if step["rule"] == "window":
            return self.window(state)
        branch = state[step["branch"]]
        match step["rule"]:
            case "bound":
                self.bound(step, branch)
            case "empty":
                bound = upper_bound(*self.shifted(step, branch))
                assert bound is not None and bound < 0, "not empty"
                del state[step["branch"]]
            case "define":
                v, p = (
                    natural(step["variable"]),
                    self.polynomial(step["polynomial"], branch.intervals),
                )
                assert v not in branch.intervals, "not a new variable"
                branch.intervals[v] = WHOLE_LINE
                branch.facts.append((self.x[v] - p, True))
            case "combine":
                p, is_equality = branch.facts[natural(step["fact"])]
                for multiple in step["multiples"]:
                    multiplier = self.polynomial(multiple["multiplier"], branch.intervals)
                    p = p + multiplier * branch.fact(multiple["fact"], True)
                branch.facts.append((p, is_equality))
            case "equal":
                (g, h), ratio = map(branch.fact, step["facts"]), rational(step["ratio"])
                assert ratio > 0 and not g + h * ratio, "not opposite"
                branch.facts.append((g, True))
            case "cases":
                g, h = map(branch.fact, step["facts"])
                assert (g * h, True) in branch.facts, "the product is not known to vanish"
                del state[step["branch"]]
                for digit, p in ("0", g), ("1", h):
                    state[step["branch"] + digit] = case = branch.copy()
                    case.facts.append((p, True))
            case "curve":
                v = natural(step["variable"])
                calls = {t: g for t, (g, argument) in self.calls.items() if argument == self.x[v]}
                p = self.polynomial(step["polynomial"], {v, *calls})
                assert None not in branch.intervals[v], "an endless curve"
                assert is_positive_along(p, v, calls, *branch.intervals[v]), "not positive"
                branch.facts.append((p, False))
            case "squares":
                self.squares(step, branch)
            case _:
                raise AssertionError("unknown rule")

    def window(self, state):
        assert self.problem["region"] is not None, "no region"
        sides, is_round = window(self.problem["region"])
        for branch in state.values():
            ball = self.ring.one
            for v, (centre, radius) in zip(self.coordinates, sides, strict=True):
                branch.cut(v, centre - radius, centre + radius)
                ball = ball - ((self.x[v] - centre) / radius) ** 2
            if is_round:
                branch.facts.append((ball, False))

    def shifted(self, step, branch):
        p = branch.fact(step["fact"], must_be_equality=step["negated"])
        p, intervals = -p if step["negated"] else p, dict(branch.intervals)
        for v, text in step["origin"]:
            a = rational(text)
            intervals[v] = tuple(None if end is None else end - a for end in intervals[v])
            p = p.compose(self.x[v], self.x[v] + a)
        return p, intervals

    def bound(self, step, branch):
        p, intervals = self.shifted(step, branch)
        v, value = natural(step["variable"]), rational(step["value"])
        assert v in support(p) and all(v != w for w, _ in step["origin"]), "bad variable"
        sign = {"lower": -1, "upper": 1}[step["side"]]
        end = intervals[v][sign > 0]
        width = None if end is None else sign * (end - value)
        if width is None or width > 0:
            s = self.x[v]
            p = p.compose(s, sign * s + value)
            c = [upper_bound(p.coeff_wrt(s, k), intervals) for k in range(p.degree(s) + 1)]
            assert None not in c, "an unbounded coefficient"
            if width is None:
                assert max(c) <= 0 and min(c) < 0, "the bound does not follow"
            else:
                sums = list(accumulate(a * width**k for k, a in enumerate(c)))
                assert max(sums) <= 0 and sums[-1] < 0, "the bound does not follow"
        branch.cut(v, **{step["side"]: value})

    def squares(self, step, branch):
        x, variables = self.x, [natural(v) for v in step["variables"]]
        frame = {natural(v): (rational(c), rational(r)) for v, c, r in step["frame"]}
        assert len(frame) == len(step["frame"]), "a variable is framed twice"
        assert len(set(variables)) == len(variables), "a variable is repeated"
        inside = {v for v, (c, r) in frame.items() if within(branch.intervals[v], c - r, c + r)}
        assert all(v in inside or r > 0 for v, (_, r) in frame.items()), "a flat frame"
        substitutions = [(x[v], x[v] * r + c) for v, (c, r) in frame.items()]

        def substituted(p):
            assert support(p) <= frame.keys(), "a variable has no frame"
            return reduce(lambda q, pair: q.compose(*pair), substitutions, p)

        for v, index in step["let"]:
            equality, u = substituted(branch.fact(index, True)), x[natural(v)]
            c = equality.diff(u)
            assert c and c.is_ground, "cannot solve for the variable"
            substitutions.append((u, u - equality / c.LC))

        claim = self.polynomial(step["polynomial"], frame)
        residual = substituted(claim)
        for entry in step["squares"]:
            scale = rational(entry["scale"])
            assert scale >= 0 and inside.issuperset(entry["boxes"]), "a weight may be negative"
            factors = [branch.fact(index) for index in entry["facts"]]
            factors += [frame[v][1] ** 2 - (x[v] - frame[v][0]) ** 2 for v in entry["boxes"]]
            weight = prod(map(substituted, factors), start=self.ring(scale))
            monomials = [
                prod(x[v] ** natural(k) for v, k in zip(variables, exponents, strict=True))
                for exponents in entry["monomials"]
            ]
            sigma = self.ring.zero
            for row in entry["factor"]:
                terms = (int(a) * monomials[j] for j, a in enumerate(row.split()))
                linear = sum(terms, self.ring.zero)
                sigma = sigma + linear * linear
            residual = residual - weight * sigma
        for multiple in step["multiples"]:
            equality = substituted(branch.fact(multiple["fact"], True))
            residual = residual - self.polynomial(multiple["multiplier"], variables) * equality

        margin, power = rational(step["margin"]), natural(step["power"])
        assert support(residual) <= frame.keys() & set(variables), "a stray variable"
        assert sum(map(abs, residual.values())) <= margin, "the residual exceeds the margin"
        allowance = self.ring.one
        if unbounded := [v for v in variables if v in frame and v not in inside]:
            assert power > 0 and power % 2 == 0, "bad power"
            assert all(sum(e[v] for v in unbounded) <= power for e in residual), "low power"
            allowance += sum(((x[v] - frame[v][0]) / frame[v][1]) ** power for v in unbounded)
        branch.facts.append((claim + allowance * margin, False))
