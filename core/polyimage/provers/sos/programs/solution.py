"""What a solver returns. None of it is trusted."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
from flint import fmpz_mat

from polyimage.support.arrays import Array, Indices

Status = Literal["optimal", "inaccurate", "stopped"]


class SolveError(Exception):
    """The solver has no usable answer."""


class Basis(Protocol):
    """Polynomials by rising degree, as combinations of monomials by rising degree."""

    monomials: Indices

    def coefficients(self) -> Array:
        """(polynomials, monomials)."""

    def precise_coefficients(self, bits: int) -> fmpz_mat:
        """The same times 2^bits, with no cancellation error."""


@dataclass
class MonomialBasis:
    monomials: Indices

    def coefficients(self) -> Array:
        return np.eye(len(self.monomials))

    def precise_coefficients(self, bits: int) -> fmpz_mat:
        return fmpz_mat(np.eye(len(self.monomials), dtype=int).tolist()) * 2**bits


@dataclass
class Gram:
    """generator · pᵀ matrix p, where p is the first part of the basis, combined by `mix`."""

    generator: int | None  # index of the inequality; None for σ_0
    basis: Basis
    matrix: Array
    mix: Array | None = None  # (basis polynomials, len(matrix))


@dataclass
class Samples:
    """The points at which an identity was imposed: they let a proof correct its residual."""

    points: Array  # (U, variables)
    weights: Array  # (U,): row i of the identity was multiplied by weights[i]
    first_blocks: list[Array]  # (U, size) for each Gram of σ_0: its p, times √weights
    is_on_variety: bool
    multiples: Array | None = None  # (U, q), orthonormal: spans the multiples of the equalities
    to_multipliers: Array | None = None  # from those q coordinates to the multipliers' coefficients


@dataclass
class Certificate:
    """One membership's right-hand side. The Grams of σ_0 come first."""

    grams: list[Gram]
    multiplier_monomials: list[Indices] = field(default_factory=list)  # for each equality
    multipliers: Array = field(default_factory=lambda: np.zeros(0))  # concatenated
    samples: Samples | None = None


@dataclass
class Solution:
    status: Status
    objective: float
    coefficients: Array  # of the unknowns, laid out by `Program.columns`
    certificates: list[Certificate]
    constraints: int
    iterations: int = 0
    error: float = 0.0  # the solver's own estimate, relative
