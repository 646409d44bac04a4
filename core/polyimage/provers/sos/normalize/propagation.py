"""Exact interval propagation: find the bounds that the checker's `bound` rule accepts."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping

from flint import ctx, fmpq, fmpq_poly

from polyimage.checker.exact.intervals import (
    Box,
    Interval,
    is_negative_beyond,
    recentred,
    upper_bound,
)
from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.rounding.derivation import Derivation, is_bounded, is_frozen
from polyimage.support.decimals import round_toward

LONG_FACT = 40  # a longer one bounds only unbounded variables, or the work would be quadratic
VISITS_PER_FACT = 12
LEAST_GAIN = fmpq(1, 100)
Origin = Mapping[int, fmpq]


def propagate(derivation: Derivation, label: str) -> None:
    """Tighten the branch's box until little changes. The branch may turn out empty."""
    if label not in derivation.branches:
        return
    facts = derivation.branches[label].facts
    descriptions = [derivation.dense[label], derivation.sparse.get(label, derivation.dense[label])]
    indices = dict.fromkeys(i for d in descriptions for i in d.facts + d.links)
    readers = defaultdict(list)
    for index in indices:
        for variable in facts[index].poly.variables:
            readers[variable].append(index)
    queue = deque(sorted(indices, key=lambda i: len(facts[i].poly.variables)))
    waiting = set(queue)
    for _ in range(VISITS_PER_FACT * len(queue)):
        if not queue or label not in derivation.branches:
            return
        index = queue.popleft()
        waiting.remove(index)
        for variable in bound_by_fact(derivation, label, index):
            queue.extend(reader for reader in readers[variable] if reader not in waiting)
            waiting.update(readers[variable])


def bound_by_fact(
    derivation: Derivation,
    label: str,
    index: int,
    *,
    origin: Origin | None = None,
    only: Iterable[int] | None = None,
    least_gain: fmpq = LEAST_GAIN,
) -> set[int]:
    """Take the `bound` or `empty` steps that one fact allows. Returns the variables bounded."""
    branch = derivation.branches[label]
    fact, box = branch.facts[index], branch.box
    variables = sorted(fact.poly.variables)
    loose = [v for v in variables if not is_frozen(box[v])]
    if only is not None:
        targets = list(only)
    else:
        targets = [v for v in loose if len(loose) <= LONG_FACT or not is_bounded(box[v])]
    changed = set()
    for start in [origin] if origin is not None else _origins(fact.poly, box):
        for negated in (False, True)[: 1 + fact.is_equality]:
            poly = -fact.poly if negated else fact.poly
            moved, moved_box = recentred(poly, box, start)
            largest = upper_bound(moved, moved_box)
            if largest is not None and largest < 0:
                derivation.take(label, "empty", fact=index, negated=negated, origin=_data(start))
                return set()
            for variable in _at_stake(moved, moved_box, largest, targets):
                found = _hull(moved, moved_box, variable)
                alone = len(loose) == 1
                gain = fmpq(0) if alone else least_gain
                digits = 36 if alone and fact.is_equality else 4
                is_exact = len(variables) == 1 and poly.degree == 1 and only is None
                offset = start.get(variable, fmpq(0))
                for side, values in _gains(found, offset, box[variable], gain, digits, is_exact):
                    others = {v: at for v, at in start.items() if v != variable}
                    view = recentred(poly, box, others)
                    value = next(
                        (x for x in values if is_negative_beyond(*view, variable, side, x)), None
                    )
                    if value is not None:
                        derivation.take(
                            label,
                            "bound",
                            variable=variable,
                            side="upper" if side > 0 else "lower",
                            value=str(value),
                            fact=index,
                            negated=negated,
                            origin=_data(others),
                        )
                        if label not in derivation.branches:
                            return set()
                        changed.add(variable)
    return changed


def _at_stake(poly: Poly, box: Box, largest: fmpq | None, targets: list[int]) -> list[int]:
    """Those whose terms range widely enough to bring the poly from its upper bound down to 0."""
    if largest is None or len(targets) < 3:
        return targets
    spare = dict.fromkeys(poly.variables, largest)
    for monomial, value in poly.terms.items():
        high, low = (upper_bound(Poly([(monomial, end)]), box) for end in (value, -value))
        for variable, _ in monomial:
            spare[variable] -= largest if high is None or low is None else high + low
    return [variable for variable in targets if spare.get(variable, 0) <= 0]


def _data(origin: Origin) -> list[list[object]]:
    return [[variable, str(at)] for variable, at in origin.items() if at]


def _origins(poly: Poly, box: Box) -> list[Origin]:
    """Intervals are sharp for squares about their vertex, and for products about a corner."""
    if poly.degree <= 1:
        return [{}]
    middle, corner = {}, {}
    for variable in sorted(poly.variables):
        ends = [end for end in box[variable] if end is not None]
        pure = {m[0][1]: c for m, c in poly.terms.items() if len(m) == 1 and m[0][0] == variable}
        top = max(pure, default=0)
        if top >= 2:
            middle[variable] = -pure.get(top - 1, fmpq(0)) / (top * pure[top])
        elif ends:
            middle[variable] = sum(ends) / len(ends)
        if ends:
            corner[variable] = ends[0]
    origins: list[Origin] = []
    for origin in (middle, corner, {}):
        cleaned = {variable: at for variable, at in origin.items() if at}
        if cleaned not in origins:
            origins.append(cleaned)
    return origins


def _gains(
    found: Interval, offset: fmpq, current: Interval, gain: fmpq, digits: int, is_exact: bool
) -> Iterator[tuple[int, list[fmpq]]]:
    """The ends of `offset + found` that are worth a step: as found, and rounded outward."""
    ends = [old if new is None else new + offset for old, new in zip(current, found, strict=True)]
    for side, new, old in zip((-1, 1), found, current, strict=True):
        if new is None:
            continue
        low, high = ends
        scale = abs(new) if low is None or high is None else high - low
        value = new + offset
        # The nudge covers the error of an irrational root, and makes a weak inequality strict.
        scale = abs(new) if digits > 4 else abs(scale)
        values = [round_toward(side, value + side * scale * fmpq(1, 2**150), scale, digits)]
        if is_exact or value.height_bits() <= 24 or value == round_toward(side, value, scale):
            values.insert(0, value)
        values = [x for x in values if old is None or side * (old - x) > gain * scale]
        if values:
            yield side, values


def _hull(poly: Poly, box: Box, variable: int) -> Interval:
    """The range of the variable over which an upper envelope of poly is non-negative."""
    parts = poly.by_power(variable)
    low, high = box[variable]
    ends: list[tuple[int, fmpq]] = []  # (±1, _) is infinite
    for side, near, far in ((1, low, high), (-1, high, low)):
        start = fmpq(0) if near is None else max(fmpq(0), side * near)
        stop = None if far is None else side * far
        if stop is not None and stop < start:
            continue
        bounds = [upper_bound(part if side**k > 0 else -part, box) for k, part in enumerate(parts)]
        envelope = fmpq_poly([0] if any(bound is None for bound in bounds) else bounds)
        found = [t for t in _real_roots(envelope) if start <= t and (stop is None or t <= stop)]
        found += [t for t in (start, stop) if t is not None and envelope(t) >= 0]
        ends += [(0, side * t) for t in found]
        if stop is None and envelope.leading_coefficient() >= 0:
            ends.append((side, fmpq(0)))
    if not ends:
        return None, None
    least, most = min(ends), max(ends)
    return None if least[0] else least[1], None if most[0] else most[1]


def _real_roots(poly: fmpq_poly) -> list[fmpq]:
    """Rational roots exactly, and the others to about 200 bits."""
    if poly.degree() < 1:
        return []
    roots = []
    for factor, _ in poly.factor()[1] if poly.degree() > 1 else [(poly, 1)]:
        if factor.degree() == 1:
            roots.append(-factor[0] / factor[1])
            continue
        with ctx.workprec(200):
            for root, _ in factor.complex_roots():
                if root.imag == 0:
                    mantissa, exponent = root.real.mid().man_exp()
                    roots.append(fmpq(mantissa) * fmpq(2) ** int(exponent))
    return roots
