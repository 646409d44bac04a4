"""A semialgebraic set in scaled variables, which remembers the facts that it came from."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from flint import fmpq

from polyimage.checker.budget import afford
from polyimage.checker.exact.polynomial import Poly
from polyimage.points.evaluation import Evaluator
from polyimage.points.local_solver import LocalSolver

DUMMY = 2**31  # a variable for a domain that is one point, so that no array is empty
NEGLIGIBLE = fmpq(1, 2**80)
SMALLEST_PIVOT = fmpq(1, 50)  # of the equality's largest coefficient
HIGHEST_FLAT_DEGREE = 8


def _without(poly: Poly, frozen: Collection[int]) -> Poly:
    if not frozen:
        return poly
    return Poly(term for term in poly.terms.items() if not any(v in frozen for v, _ in term[0]))


@dataclass(frozen=True)
class Constraint:
    """`poly` is `scale` times the product of these facts and boxes, frozen variables left out."""

    poly: Poly
    facts: tuple[int, ...] = ()
    boxes: tuple[int, ...] = ()
    scale: fmpq = field(default_factory=lambda: fmpq(1))
    remainder: Poly = field(default_factory=Poly)  # the tiny terms in frozen variables

    @staticmethod
    def of(exact: Poly, frozen: Collection[int], facts: tuple[int, ...]) -> Constraint:
        poly = _without(exact, frozen)
        return Constraint(poly, facts, remainder=exact - poly)

    @property
    def exact(self) -> Poly:
        return self.poly + self.remainder

    @property
    def half_degree(self) -> int:
        return (self.poly.degree + 1) // 2

    @property
    def size(self) -> fmpq:
        return max(map(abs, self.poly.terms.values()), default=fmpq(0))

    def times(self, factor: fmpq) -> Constraint:
        poly, remainder = self.poly * factor, self.remainder * factor
        return replace(self, poly=poly, scale=self.scale * factor, remainder=remainder)

    def product(self, other: Constraint) -> Constraint:
        poly = self.poly * other.poly
        facts, boxes = self.facts + other.facts, self.boxes + other.boxes
        remainder = self.exact * other.exact - poly
        return Constraint(poly, facts, boxes, self.scale * other.scale, remainder)

    def normalized(self) -> Constraint:
        """Coefficients near 1. A power of two keeps the rationals short."""
        size = self.size
        return self.times(fmpq(2) ** (size.q.bit_length() - size.p.bit_length()))

    def is_redundant(self) -> bool:
        """True on all of the unit box."""
        lowest = self.poly.constant
        for monomial, value in self.poly.terms.items():
            if monomial and (value < 0 or any(power % 2 for _, power in monomial)):
                lowest -= abs(value)
        return bool(lowest >= 0)

    def substituted(self, variable: int, value: Poly, frozen: Collection[int]) -> Constraint:
        if variable not in self.poly.variables and variable not in self.remainder.variables:
            return self
        exact = self.exact.substitute({variable: value})
        poly = _without(exact, frozen)
        return replace(self, poly=poly, remainder=exact - poly)


@dataclass(frozen=True)
class Domain:
    variables: tuple[int, ...]
    inequalities: tuple[Constraint, ...] = ()
    equalities: tuple[Constraint, ...] = ()
    penalties: tuple[Constraint, ...] = ()  # equalities that enter squared, not as constraints
    lets: tuple[tuple[int, int], ...] = ()  # (variable eliminated, equality used), in order
    images: Mapping[int, Poly] = field(default_factory=dict)  # of the eliminated variables
    # Linear bounds to use in place of a variable's box, whose degree elimination would double.
    spare: Mapping[int, tuple[Constraint, ...]] = field(default_factory=dict)
    # Boxes that an ellipsoid makes redundant, until an elimination bends it.
    implied: tuple[Constraint, ...] = ()
    frozen: frozenset[int] = frozenset()
    is_bounded: bool = True

    def express(self, poly: Poly) -> Poly:
        """In the variables that remain."""
        return _without(poly.substitute(self.images), self.frozen)

    def image(self, variable: int) -> Poly:
        return self.express(Poly.variable(variable))

    def local_solver(self, outputs: Iterable[int] = (), boxed: Iterable[int] = ()) -> LocalSolver:
        """On this set, with these variables as the outputs, and with `boxed` kept in [-1, 1]."""
        # The unit box is built in, and is better handled by its sides than by 1 - u².
        own_box = {(v,) for v in self.variables}
        inequalities = [c.poly for c in self.inequalities if c.facts or c.boxes not in own_box]
        inequalities += [Poly.of(1) + self.image(v) * side for v in boxed for side in (-1, 1)]
        equalities = [c.poly for c in self.equalities]
        images = list(map(self.image, outputs))
        polys = [*images, *inequalities, *equalities]
        rows = Evaluator(polys, self.variables or (DUMMY,), len(images))
        return LocalSolver(rows, len(images), len(equalities))

    @property
    def half_degree(self) -> int:
        return max([1, *(c.half_degree for c in self.inequalities + self.equalities)])

    def eliminated(self, variable: int, fact: int) -> Domain:
        """Solve the equality with this fact for the variable, and substitute."""
        equality = next(c for c in self.equalities if c.facts == (fact,))
        value = equality.exact.solved_for(variable)
        assert value is not None
        inequalities, implied = self.inequalities, self.implied
        if variable in self.spare and _without(value, self.frozen).degree > 1:
            inequalities = tuple(c for c in inequalities if c.boxes != (variable,))
            inequalities += self.spare[variable] + tuple(
                c for c in implied if c.boxes != (variable,)
            )
            implied = ()

        def moved(constraints: Iterable[Constraint]) -> Iterable[Constraint]:
            for old in constraints:
                new = old.substituted(variable, value, self.frozen)
                if new is old:
                    yield old
                elif new.size > NEGLIGIBLE and (new.poly.variables or new.poly.constant < 0):
                    yield new.normalized()

        images = {v: image.substitute({variable: value}) for v, image in self.images.items()}
        return replace(
            self,
            variables=tuple(v for v in self.variables if v != variable),
            inequalities=_distinct(moved(inequalities)),
            equalities=tuple(moved(c for c in self.equalities if c is not equality)),
            penalties=tuple(c.substituted(variable, value, self.frozen) for c in self.penalties),
            implied=tuple(c for c in implied if c.boxes != (variable,)),
            lets=(*self.lets, (variable, fact)),
            images={**images, variable: value},
        )

    def simplified(self, arguments: Collection[int] = (), flatten: bool = False) -> Domain:
        """Eliminate variables by linear equalities, and by others where no degree rises.

        `arguments` stay linear. With `flatten`, degrees may rise up to a limit.
        """
        domain = self
        while (smaller := domain._next_elimination(arguments, flatten)) is not None:
            domain = smaller
        return domain

    def _next_elimination(self, arguments: Collection[int], flatten: bool) -> Domain | None:
        for equality in sorted(self.equalities, key=lambda c: c.poly.degree):
            afford()
            slopes = {m[0][0]: abs(c) for m, c in equality.poly.terms.items() if _is_linear(m)}
            is_linear = equality.poly.degree == 1
            kept = {v for a in arguments for v in self.image(a).variables}
            kept |= {v for c in self.penalties for v in c.poly.variables if v in arguments}
            for variable in sorted(slopes, key=lambda v: (-slopes[v], -v)):
                if equality.exact.solved_for(variable) is None:
                    continue
                if is_linear:
                    return self.eliminated(variable, equality.facts[0])
                if variable in kept or slopes[variable] < SMALLEST_PIVOT * equality.size:
                    continue
                limit = max(self._degree(), HIGHEST_FLAT_DEGREE if flatten else 0)
                if self._degree(variable, equality.poly.degree) > limit:
                    continue  # seen before substituting, which can take minutes
                smaller = self.eliminated(variable, equality.facts[0])
                if smaller._degree() <= limit and (flatten or self._keeps_images(smaller)):
                    return smaller
        return None

    def _degree(self, variable: int = -1, weight: int = 1) -> int:
        """The highest, where a penalty counts as written and B composed with f counts as f.

        With a variable, it is what replacing that by a polynomial of degree `weight` would give.
        """
        gone = {variable, *self.images}
        inequalities = [c for c in self.inequalities if not set(c.boxes) & gone]
        polys = [c.poly for c in (*inequalities, *self.equalities, *self.penalties)]
        monomials = (m for poly in (*polys, *map(self.image, self.images)) for m in poly.terms)
        return max(
            (sum(p * (weight if v == variable else 1) for v, p in m) for m in monomials), default=0
        )

    def _keeps_images(self, smaller: Domain) -> bool:
        before = max((self.image(v).degree for v in self.images), default=0)
        return all(smaller.image(v).degree <= max(before, 2) for v in self.images)


def _is_linear(monomial: tuple[tuple[int, int], ...]) -> bool:
    return len(monomial) == 1 and monomial[0][1] == 1


def _distinct(constraints: Iterable[Constraint]) -> tuple[Constraint, ...]:
    return tuple({c.poly * (1 / c.size): c for c in constraints}.values())
