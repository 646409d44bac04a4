"""A branch rescaled, exactly, to the unit box: the input of the methods."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from flint import fmpq

from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.reading import exact
from polyimage.problem.region import Region
from polyimage.provers.sos.programs.domain import Constraint, Domain
from polyimage.provers.sos.rounding.derivation import Derivation, Frame, is_bounded, is_frozen

Ranges = Sequence[tuple[fmpq, fmpq]]
ELLIPSOID_SLACK = 1.25  # an ellipsoid this close to a variable's range makes its box redundant


@dataclass(frozen=True)
class Cell:
    """The region B of one program: a box in the coordinates, or the ellipsoid inside it."""

    ranges: tuple[tuple[fmpq, fmpq], ...]
    is_round: bool = False

    @property
    def kind(self) -> Literal["box", "ball"]:
        """Once it is scaled."""
        return "ball" if self.is_round else "box"

    def frame(self, coordinates: Sequence[int]) -> Frame:
        pairs = zip(coordinates, self.ranges, strict=True)
        return {v: ((low + high) / 2, (high - low) / 2) for v, (low, high) in pairs}

    def domain(self, coordinates: Sequence[int]) -> Domain:
        squares = [Poly.variable(v) ** 2 for v in coordinates]
        polys = [Poly.sum(squares)] if self.is_round else squares
        return Domain(tuple(coordinates), tuple(Constraint(Poly.of(1) - p) for p in polys))


def window(region: Region) -> Cell:
    pairs = zip(map(exact, region.center), map(exact, region.radii), strict=True)
    ranges = tuple((centre - radius, centre + radius) for centre, radius in pairs)
    return Cell(ranges, region.kind != "box" and len(ranges) > 1)


@dataclass(frozen=True)
class NormalForm:
    """S and B in the scaled variables u. The links, u_z - f(u) == 0, are kept apart."""

    label: str
    frame: Frame
    coordinates: tuple[int, ...]
    preimage: Domain  # S, with the coordinates among its variables but unconstrained
    region: tuple[Constraint, ...]  # B
    cuts: tuple[Constraint, ...]  # what else is known of the coordinates
    links: tuple[Constraint, ...]
    stages: tuple[frozenset[int], ...] | None  # None unless programs are to be sparse

    def graph(self, within_region: bool = True) -> Domain:
        """{(x, y): x in S, y in B, y = f(x)}."""
        extra = (self.region if within_region else ()) + self.cuts
        return replace(
            self.preimage,
            inequalities=self.preimage.inequalities + extra,
            equalities=self.preimage.equalities + self.links,
        )

    def composed(self, within_region: bool = True) -> Domain:
        """S ∩ f⁻¹(B), with f(x) standing for the coordinates."""
        domain = self.graph(within_region)
        for coordinate, link in zip(self.coordinates, self.links, strict=True):
            domain = domain.eliminated(coordinate, link.facts[0])
        return domain.simplified()

    def flattened(self) -> Domain:
        """S in as few variables as can be, which suits local solves."""
        return self.composed(within_region=False).simplified(flatten=True)


def normal_form(
    derivation: Derivation,
    label: str,
    cell: Cell | None,
    *,
    sparse: bool = False,
    guess: Frame | None = None,
) -> NormalForm:
    """`guess` scales the variables that have no bounds yet; facts with any others are left out."""
    branch, coordinates = derivation.branches[label], tuple(derivation.coordinates)
    description = (derivation.sparse if sparse else derivation.dense)[label]
    frame = {
        v: ((low + high) / 2, (high - low) / 2)
        for v, (low, high) in branch.box.items()
        if low is not None and high is not None
    }
    frozen = {v for v in frame if is_frozen(branch.box[v]) and v not in coordinates}
    for v in coordinates:
        if v in frame and is_frozen(branch.box[v]):  # a constant output still needs a scale
            frame[v] = frame[v][0], max(abs(frame[v][0]), fmpq(1))
    frame |= guess or {}
    frame |= cell.frame(coordinates) if cell else {}
    images = {v: Poly.variable(v) * radius + centre for v, (centre, radius) in frame.items()}

    def scaled(index: int) -> Constraint:
        return Constraint.of(branch.facts[index].poly.substitute(images), frozen, (index,))

    usable = [i for i in description.facts if branch.facts[i].poly.variables <= frame.keys()]
    constraints = [c for c in map(scaled, usable) if c.poly.variables]
    variables = {v for c in constraints for v in c.poly.variables}
    links = []
    if all(branch.facts[i].poly.variables <= frame.keys() for i in description.links):
        for coordinate, index in zip(coordinates, description.links, strict=True):
            link = scaled(index)
            links.append(link.times(1 / link.poly.terms[((coordinate, 1),)]))
            variables |= link.poly.variables

    equalities = [c.normalized() for c in constraints if branch.facts[c.facts[0]].is_equality]
    inequalities, spare = [], defaultdict(list)
    for constraint in constraints:
        if branch.facts[constraint.facts[0]].is_equality:
            continue
        support = constraint.poly.variables
        if not all(is_bounded(branch.box[v]) for v in support):
            inequalities.append(constraint.normalized())
        elif len(support) == 1 and constraint.poly.degree == 1:
            spare[min(support)].append(constraint.normalized())
        elif not constraint.is_redundant():
            inequalities.append(constraint.normalized())
    cuts = [c for c in inequalities if c.poly.variables & set(coordinates)]
    inequalities = _paired([c for c in inequalities if not c.poly.variables & set(coordinates)])

    def box(v: int) -> Constraint:
        poly = Poly.of(1) - Poly.variable(v) ** 2
        return Constraint(poly, boxes=(v,), scale=1 / frame[v][1] ** 2)

    implied = _held_by_ellipsoids(inequalities + equalities + [c.times(-1) for c in equalities])
    boxed = [v for v in sorted(variables) if is_bounded(branch.box[v]) and v not in coordinates]
    inequalities += [box(v) for v in boxed if v in spare or v not in implied]
    if cell is not None and cell.is_round:
        region, cuts = cuts, []
    else:
        region = [box(v) for v in coordinates if links]
    preimage = Domain(
        tuple(sorted(variables)),
        tuple(inequalities),
        tuple(equalities),
        spare={v: tuple(spare.get(v, ())) for v in boxed},
        implied=tuple(box(v) for v in boxed if v in implied and v not in spare),
        frozen=frozenset(frozen),
        is_bounded=not guess,
    )
    stages = description.stages if sparse else None
    return NormalForm(
        label, frame, coordinates, preimage, tuple(region), tuple(cuts), tuple(links), stages
    )


def _paired(inequalities: list[Constraint]) -> list[Constraint]:
    """a <= l(u) <= b becomes (l - a)(b - l) >= 0, which implies both and is stronger."""
    result: list[Constraint] = []
    unmatched: dict[Poly, Constraint] = {}
    for constraint in inequalities:
        slope = constraint.poly - constraint.poly.constant
        if slope.degree == 1:
            slope = slope * (1 / abs(slope.terms[min(slope.terms)]))
            if -slope in unmatched:
                result.append(constraint.product(unmatched.pop(-slope)).normalized())
                continue
            if slope not in unmatched:
                unmatched[slope] = constraint
                continue
        result.append(constraint)
    return result + list(unmatched.values())


def _held_by_ellipsoids(constraints: list[Constraint]) -> set[int]:
    held: set[int] = set()
    for poly in (constraint.poly for constraint in constraints if constraint.poly.degree == 2):
        variables = sorted(poly.variables)
        position = {v: i for i, v in enumerate(variables, start=1)}
        form = np.zeros((len(variables) + 1,) * 2)  # poly = (1, u)ᵀ form (1, u)
        for monomial, value in poly.terms.items():
            i, j, *_ = [position[v] for v, power in monomial for _ in range(power)] + [0, 0]
            form[i, j] += float(value) / 2
            form[j, i] += float(value) / 2
        if np.linalg.eigvalsh(form[1:, 1:])[-1] < -1e-9:
            inverse = np.linalg.inv(-form[1:, 1:])
            centre = inverse @ form[0, 1:]
            height = max(form[0, 0] + form[0, 1:] @ centre, 0)
            reach = abs(centre) + np.sqrt(height * inverse.diagonal())
            held.update(v for v, far in zip(variables, reach, strict=True) if far < ELLIPSOID_SLACK)
    return held
