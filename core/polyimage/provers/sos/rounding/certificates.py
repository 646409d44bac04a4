"""From a solver's floating-point certificates to exact `squares` steps. Nothing here is trusted.

Any factor gives a true step, with the norm of its exact residual as the margin. The work is in
keeping that margin small: see `absorption`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from polyimage.checker.exact.identity import Identity
from polyimage.checker.exact.polynomial import Poly, norm
from polyimage.provers.sos.programs.program import Membership, Program, Unknown
from polyimage.provers.sos.programs.solution import Certificate, Solution, SolveError
from polyimage.provers.sos.rounding.absorption import Draft, Square
from polyimage.provers.sos.rounding.derivation import Derivation, Frame
from polyimage.support.decimals import round_toward
from polyimage.support.stopwatch import timing

LARGEST_ENTRY = 1e60


@dataclass(frozen=True)
class Claim:
    polynomial: Poly  # non-negative on every branch; the margin is included
    margin: fmpq
    facts: Mapping[str, int]  # its index on each branch


@timing("prove")
def prove(
    derivation: Derivation,
    frames: Mapping[str, Frame],
    program: Program,
    solution: Solution,
    *,
    goal_margin: float = 2e-8,
    power: int = 0,
) -> Claim:
    """Add the steps that prove the program's memberships, with one margin for all branches."""
    require_sane(program, solution)
    lemmas: dict[Unknown, tuple[int, fmpq]] = {}  # a separator's fact, and its margin
    finals = []
    for member, certificate in zip(program.memberships, solution.certificates, strict=True):
        if member.label is None:
            continue
        frame = frames[member.label]
        own = member.terms[0][1]
        scaled = own.exact(solution.coefficients[program.columns[own]]) + member.known
        unscale = {
            v: (Poly.variable(v) - frame[v][0]) * (1 / frame[v][1]) for v in scaled.variables
        }
        used = [lemmas[unknown] for _, unknown in member.terms[1:]]
        # The children's margins come with their facts, so they are passed on, not absorbed.
        inherited = sum((margin for _, margin in used), fmpq(0))
        claim = scaled.substitute(unscale)
        step = _skeleton(derivation, member, frame, claim + inherited, [i for i, _ in used], power)
        margin = inherited + _fill(derivation, member, certificate, step, goal_margin)
        if own is program.goal:
            finals.append((member.label, claim, inherited, margin, step))
        else:
            step["margin"] = str(margin - inherited)
            lemmas[own] = derivation.take(member.label, "squares", **step), margin
    largest = max(margin for *_, margin, _ in finals)
    facts = {}
    for label, _, inherited, _, step in finals:
        step["margin"] = str(largest - inherited)
        facts[label] = derivation.take(label, "squares", **step)
    return Claim(finals[0][1] + largest, largest, facts)


def require_sane(program: Program, solution: Solution) -> None:
    arrays = [solution.coefficients]
    for certificate in solution.certificates:
        arrays += [certificate.multipliers, *(gram.matrix for gram in certificate.grams)]
    if len(solution.coefficients) != len(program.cost):
        raise SolveError("the solver returned the wrong number of coefficients")
    if not all((np.abs(array) < LARGEST_ENTRY).all() for array in arrays):
        raise SolveError("the solver returned numbers that are not finite")


def _skeleton(
    derivation: Derivation,
    member: Membership,
    frame: Frame,
    claim: Poly,
    lemmas: list[int],
    power: int,
) -> dict[str, Any]:
    """The step without the solver's numbers."""
    assert member.label is not None
    domain, facts = member.domain, derivation.branches[member.label].facts
    constraints = domain.inequalities + domain.equalities + domain.penalties
    indices = [*lemmas, *(i for c in constraints for i in c.facts), *(i for _, i in domain.lets)]
    needed = claim.variables | set(domain.variables) | {v for c in constraints for v in c.boxes}
    needed.update(v for index in indices for v in facts[index].poly.variables)
    variables = [*member.variables, *sorted(v for v in needed & domain.frozen if frame[v][1])]
    one = {"scale": "1", "boxes": [], "monomials": [[0] * len(variables)], "factor": ["1"]}
    return {
        "polynomial": claim.to_data(),
        "margin": "0",
        "power": power,
        "frame": [[v, str(frame[v][0]), str(frame[v][1])] for v in sorted(needed)],
        "variables": variables,
        "let": [list(pair) for pair in domain.lets],
        "squares": [{**one, "facts": [index]} for index in lemmas],
        # A penalty h² is the multiple -h·h of an equality.
        "multiples": [
            {"fact": c.facts[0], "multiplier": (c.exact * -c.scale).to_data()}
            for c in domain.penalties
        ],
    }


def _fill(
    derivation: Derivation,
    member: Membership,
    certificate: Certificate,
    step: dict[str, Any],
    goal_margin: float,
) -> fmpq:
    """Complete the step, and return the margin that it needs."""
    assert member.label is not None
    branch = derivation.branches[member.label]
    identity = Identity(step, branch.facts, branch.box)
    draft = Draft(member, certificate, identity.variables, identity.residual())
    draft.absorb(goal_margin)
    step["squares"] += [_square_data(member, square) for square in draft.squares]
    for equality, multiplier in zip(member.domain.equalities, draft.multipliers, strict=True):
        if multiplier:
            data = draft.ring.poly(multiplier * equality.scale).to_data()
            step["multiples"].append({"fact": equality.facts[0], "multiplier": data})
    size = norm(draft.residual)
    return round_toward(1, size, size, digits=2)


def _square_data(member: Membership, square: Square) -> dict[str, Any]:
    generator = square.gram.generator
    weight = None if generator is None else member.domain.inequalities[generator]
    rows = []
    for row in square.factor.tolist():
        while row and not row[-1]:
            row.pop()
        if row:
            rows.append(" ".join(map(str, row)))
    return {
        "scale": str((weight.scale if weight else 1) / fmpq(4) ** square.bits),
        "facts": list(weight.facts if weight else ()),
        "boxes": list(weight.boxes if weight else ()),
        "monomials": square.monomials,
        "factor": rows,
    }
