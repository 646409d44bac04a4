"""Turn a membership into an identity at sample points, and a solution back into a certificate."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from polyimage.checker.budget import afford
from polyimage.checker.exact.polynomial import Poly
from polyimage.points.evaluation import Evaluator
from polyimage.provers.sos.programs.cost import cost_of_shapes, iteration_work, shape_of
from polyimage.provers.sos.programs.program import Membership, Program
from polyimage.provers.sos.programs.solution import Certificate, Gram, Samples, SolveError
from polyimage.provers.sos.solvers import Limits
from polyimage.provers.sos.solvers.sampled.basis import (
    Arnoldi,
    ArnoldiBases,
    ClassBasis,
    DegenerateError,
)
from polyimage.provers.sos.solvers.sampled.points import candidates, unisolvent
from polyimage.provers.sos.solvers.sampled.pointwise import Block, SampledIdentity
from polyimage.support.arrays import Array, Indices, chebyshev_table, exponents, monomial_table
from polyimage.support.threads import Team
from polyimage.work import spend

LARGEST_BASIS_ERROR = 1e-9
RANK_TOLERANCE = 1e-10
WORK_IN_ITERATIONS = 5  # choosing the points costs about as much as so many of the solver's steps


def discretize(member: Membership, program: Program, limits: Limits, team: Team) -> "Discretized":
    """Points that hug the set are tried first, then looser ones, down to the whole box."""
    if member.ideal is not None and limits.spread < 1:
        plans = [(True, 0.0), (True, 0.15), (True, 0.6), (False, 0.3), (False, 1.0)]
    elif member.domain.equalities:
        plans = [(False, 0.3), (False, 1.0)]
    else:
        plans = [(False, 0.0), (False, 0.1), (False, 0.4), (False, 1.0)]
    for on_variety, spread in dict.fromkeys((v, max(s, limits.spread)) for v, s in plans):
        afford()
        if member.ideal is not None and not on_variety:
            cost = cost_of_shapes([shape_of(member, on_variety=False)])
            if cost.memory > limits.memory or cost.work > limits.fallback_work:
                raise SolveError("the equalities are too ill-conditioned to sample at this order")
        try:
            return Discretized(member, program, on_variety, spread, limits.reserve, team)
        except DegenerateError:
            continue
    raise SolveError("no well-conditioned sample points were found")


@dataclass
class _Multiples:
    """The span of the equalities' multiples, at the points."""

    monomials: list[Indices]
    span: Array  # orthonormal
    complement: Array
    to_coefficients: Array


class Discretized:
    def __init__(
        self,
        member: Membership,
        program: Program,
        on_variety: bool,
        spread: float,
        reserve: float,
        team: Team,
    ) -> None:
        self.member, rng = member, np.random.default_rng(0)
        self.shape = shape_of(member, on_variety)
        spend(WORK_IN_ITERATIONS * iteration_work([self.shape]))
        afford()
        ideal = member.ideal if on_variety else None
        count = len(member.monomials(2 * member.order, ideal)[0])
        cloud = candidates(
            member, max(8 * count // 5, min(6 * count + 100, 1000)), spread, on_variety, rng
        )
        if len(cloud) < count:
            raise DegenerateError
        arnoldi = Arnoldi(member, ideal, cloud)
        error = arnoldi.error(cloud, rng)
        if not error < LARGEST_BASIS_ERROR:
            raise DegenerateError
        # Rows of unit length make the identity equally well scaled at every point.
        weights = 1 / np.sum(
            [np.vecdot(values, values) for values in arnoldi.values.values()], axis=0
        )
        rows = {c: values * np.sqrt(weights)[:, None] for c, values in arnoldi.values.items()}
        chosen, pivot = unisolvent(list(rows.values()), count, rng, team)
        self.points, self.weights = cloud[chosen], weights[chosen]
        rows = {c: values[chosen] for c, values in rows.items()}
        arnoldi.values = {}

        is_ambient = bool(member.domain.equalities) and not on_variety
        self.multiples = self._multiples(2 * member.order, 0, self.weights) if is_ambient else None
        self.grams: list[Gram] = []
        self.scales: list[float] = []
        blocks = self._blocks(ArnoldiBases(arnoldi), rows)
        first = [b.rows for b, g in zip(blocks, self.grams, strict=True) if g.generator is None]
        # A correction is the residual over the root of the least pivot, or worse.
        reserve = max(reserve, 1e3 * error, 1e-9 / pivot**0.5)
        self.reserve = reserve / sum(values.shape[1] for values in rows.values())
        target = self.weights * self._values([member.target])[:, 0]
        target -= self.reserve * sum((values**2).sum(axis=1) for values in first)
        tables = [
            sign
            * chebyshev_table(self._values(list(map(member.domain.image, u.variables))), u.powers)
            for sign, u in member.terms
        ]
        every = np.arange(len(program.cost))
        self.identity = SampledIdentity(
            blocks,
            np.asfortranarray(self.weights[:, None] * np.hstack(tables)),
            np.concatenate([every[program.columns[u]] for _, u in member.terms]),
            target,
            float(self.weights.sum()),
            self.multiples.complement if self.multiples else None,
        )
        self.samples = Samples(self.points, self.weights, first, on_variety)
        if self.multiples:
            self.samples.multiples = self.multiples.span
            self.samples.to_multipliers = self.multiples.to_coefficients

    def certificate(self, factors: list[Array], free: Array) -> Certificate:
        for gram, factor, scale in zip(self.grams, factors, self.scales, strict=True):
            gram.matrix = factor @ factor.T / scale
            if gram.generator is None:
                gram.matrix += self.reserve * np.eye(len(factor))
        certificate = Certificate(self.grams, samples=self.samples)
        if self.multiples:
            left_over = self.multiples.span.T @ self.identity.residual(factors, free)
            certificate.multiplier_monomials = self.multiples.monomials
            certificate.multipliers = self.multiples.to_coefficients @ left_over
        return certificate

    def _values(self, polys: list[Poly]) -> Array:
        return Evaluator(polys, self.member.variables).values(self.points.T).T

    def _blocks(self, bases: ArnoldiBases, rows: dict[int, Array]) -> list[Block]:
        generators = self._values([c.poly for c in self.member.domain.inequalities])
        blocks = []
        for generator, degree in self.member.generators:
            weight = np.ones(len(self.points)) if generator is None else generators[:, generator]
            scale = abs(weight).max()
            if scale < 1e-12:  # it vanishes on the variety
                continue
            signs = np.sign(weight) if weight.min() < -1e-14 * scale else None
            for symmetry_class, values in rows.items():
                basis = ClassBasis.of(bases, symmetry_class, degree)
                values, mix = values[:, : basis.size], None
                if self.multiples and basis.size:
                    # Multiples of an equality would make the moment matrix singular.
                    span = self._multiples(degree, symmetry_class, np.sqrt(self.weights)).span
                    if span.shape[1]:
                        mix = linalg.null_space(linalg.lstsq(values, span)[0].T)
                        values = values @ mix
                if values.shape[1]:
                    scaled = values * np.sqrt(abs(weight) / scale)[:, None]
                    blocks.append(Block(scaled, signs))
                    self.grams.append(Gram(generator, basis, np.zeros((0, 0)), mix))
                    self.scales.append(scale)
        return blocks

    def _multiples(self, degree: int, symmetry_class: int, weights: Array) -> _Multiples:
        member, monomials, columns = self.member, [], []
        equalities = [c.poly for c in member.domain.equalities]
        for poly, values in zip(equalities, self._values(equalities).T, strict=True):
            powers = exponents(len(member.variables), max(degree - poly.degree, 0))
            term = np.array([[dict(min(poly.terms)).get(v, 0) for v in member.variables]])
            fits = member.classes(powers + term) == symmetry_class
            monomials.append(powers[fits & (poly.degree <= degree)])
            columns.append((weights * values)[:, None] * monomial_table(self.points, monomials[-1]))
        table = np.hstack(columns)
        lengths = np.maximum(np.linalg.norm(table, axis=0), 1e-300)
        is_whole = degree == 2 * member.order
        left, singular, right = np.linalg.svd(table / lengths, full_matrices=is_whole)
        rank = int(np.sum(singular > RANK_TOLERANCE))
        to_coefficients = right[:rank].T / singular[:rank] / lengths[:, None]
        return _Multiples(
            monomials, left[:, :rank], np.asfortranarray(left[:, rank:]), to_coefficients
        )
