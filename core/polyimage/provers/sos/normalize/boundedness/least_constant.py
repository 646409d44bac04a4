"""The small program behind every SOS bound: the least c with c + p in the quadratic module.

Then p >= -c on the domain. With p = 0, a negative c shows that the domain is empty.
"""

from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.programs.domain import Domain
from polyimage.provers.sos.programs.program import Membership, Program, Unknown
from polyimage.provers.sos.programs.solution import Solution, SolveError
from polyimage.provers.sos.rounding.certificates import require_sane
from polyimage.provers.sos.solvers import Limits, sampled

RESERVE = 3e-6  # bounds need few digits, and a large reserve makes their proofs quick


def least_constant(
    domain: Domain,
    order: int,
    known: Poly,
    label: str,
    stages: tuple[frozenset[int], ...] | None = None,
    *,
    may_be_empty: bool = False,
) -> Program:
    """On an empty domain c has no least value, so `may_be_empty` adds c >= -1."""
    constant = Unknown.of_degree((), 0, "box")
    terms = ((1, constant),)
    floor = [Membership(Domain(()), 0, terms, Poly.of(1))] if may_be_empty else []
    return Program(constant, (Membership(domain, order, terms, known, label, stages), *floor))


def solve_quietly(program: Program, work: float, gap: float = RESERVE) -> Solution | None:
    try:
        solution = sampled.solve(program, Limits(fallback_work=2 * work, gap=gap, reserve=RESERVE))
        require_sane(program, solution)
    except SolveError:
        return None
    return solution
