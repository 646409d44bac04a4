"""Sign symmetries.

A change of signs is a vector s over GF(2), with one entry for each variable of each membership and
each argument of each unknown. A monomial keeps its sign when its exponents a have a·s = 0. The
program is symmetric under the s that fix every inequality and known term, take every equality to
plus or minus itself, and flip arguments as their images flip: a set of linear equations.

B is symmetric, so averaging over that group keeps the cost. The unknowns may be taken invariant,
and monomials whose exponents differ modulo those equations never meet in a Gram matrix.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from operator import xor

import numpy as np

from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.programs.program import Membership, Program, Unknown

MOST_GENERATORS = 60  # per membership, so that a class fits in a machine integer


class _Equations:
    """Row reduction over GF(2), with vectors as bit masks."""

    def __init__(self) -> None:
        self._bits: dict[tuple[object, int], int] = {}
        self._rows: dict[int, int] = {}  # by leading bit

    def bit(self, owner: object, variable: int) -> int:
        return self._bits.setdefault((owner, variable), 1 << len(self._bits))

    def masks(self, owner: object, poly: Poly) -> list[int]:
        return [_sum(self.bit(owner, v) for v, p in monomial if p % 2) for monomial in poly.terms]

    def add(self, masks: Iterable[int]) -> None:
        for mask in masks:
            while mask and mask.bit_length() in self._rows:
                mask ^= self._rows[mask.bit_length()]
            if mask:
                self._rows[mask.bit_length()] = mask

    def residues(self) -> dict[tuple[object, int], int]:
        """Each variable's canonical form modulo the equations."""
        residues: list[int] = []
        for position in range(len(self._bits)):
            row, residue = self._rows.get(position + 1, 0), 0
            rest = row ^ (1 << position) if row else 0
            while rest:
                residue ^= residues[rest.bit_length() - 1]
                rest ^= 1 << (rest.bit_length() - 1)
            residues.append(residue if row else 1 << position)
        return dict(zip(self._bits, residues, strict=True))


def _sum(masks: Iterable[int]) -> int:
    return reduce(xor, masks, 0)


def use_symmetry(program: Program) -> Program | None:
    """The program restricted to invariant unknowns, or None where it has no sign symmetry."""
    equations = _Equations()
    for member in program.memberships:
        for variable in member.variables:
            equations.bit(member, variable)
        for poly in (member.target, *(c.poly for c in member.domain.inequalities)):
            equations.add(equations.masks(member, poly))
        for equality in member.domain.equalities:
            first, *rest = equations.masks(member, equality.poly)
            equations.add(first ^ mask for mask in rest)
        for _, unknown in member.terms:
            for variable in unknown.variables:
                masks = equations.masks(member, member.domain.image(variable))
                own = equations.bit(unknown, variable)
                equations.add(own ^ mask for mask in masks)
    residues = equations.residues()
    if not any(residues.values()):
        return None
    invariant = {u: _invariant_part(u, residues) for u in program.columns}
    memberships = [_split(member, residues, invariant) for member in program.memberships]
    if any(max(m.parities.values()).bit_length() > MOST_GENERATORS for m in memberships):
        return None
    return Program(invariant[program.goal], tuple(memberships))


def _invariant_part(unknown: Unknown, residues: dict[tuple[object, int], int]) -> Unknown:
    own = [residues[unknown, v] for v in unknown.variables]
    sums = [_sum(r for r, p in zip(own, row, strict=True) if p % 2) for row in unknown.powers]
    keep = np.array([total == 0 for total in sums])
    return replace(unknown, powers=unknown.powers[keep])


def _split(
    member: Membership, residues: dict[tuple[object, int], int], invariant: dict[Unknown, Unknown]
) -> Membership:
    own = {v: residues[member, v] for v in member.variables}
    used = reduce(int.__or__, own.values())
    bits = [i for i in range(used.bit_length()) if used >> i & 1]
    parities = {v: sum((r >> i & 1) << k for k, i in enumerate(bits)) for v, r in own.items()}
    terms = tuple((sign, invariant[unknown]) for sign, unknown in member.terms)
    return replace(member, terms=terms, parities=parities)
