"""Correlative sparsity: one membership for each clique, tied by unknowns on the separators.

For a clique c with separator polynomial p_c and children d,   p_c - Σ p_d ∈ Q(clique c),
and at the root,   p - Σ p_d ∈ Q(root).   Summed over the tree, p ∈ Q(all).
"""

from collections import defaultdict
from dataclasses import replace

from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.programs.cliques import Clique, clique_tree
from polyimage.provers.sos.programs.domain import Constraint, Domain
from polyimage.provers.sos.programs.ideal import ideal_of
from polyimage.provers.sos.programs.program import Membership, Program, Unknown


def split_into_cliques(program: Program) -> Program:
    """Rewrite the memberships that ask for it, and simplify every domain."""
    memberships = []
    for whole in program.memberships:
        for part in [whole] if whole.stages is None else _split(whole):
            arguments = {v for _, unknown in part.terms for v in unknown.variables}
            memberships.append(replace(part, domain=part.domain.simplified(arguments)))
    return Program(program.goal, tuple(memberships))


def _split(whole: Membership) -> list[Membership]:
    domain = whole.domain
    assert not domain.lets, "cliques are found before any variable is eliminated"
    root = {v for _, unknown in whole.terms for v in unknown.variables} | whole.known.variables
    constraints = domain.inequalities + domain.equalities + domain.penalties
    groups = [c.poly.variables for c in constraints]
    groups += [set(stage) & set(domain.variables) for stage in whole.stages or ()]
    tree = clique_tree(groups, root)
    homes = defaultdict(list)
    for number, (clique, _) in enumerate(tree):
        for variable in clique:
            homes[variable].append(number)

    def spread(items: tuple[Constraint, ...], once: bool = False) -> dict[int, list[Constraint]]:
        placed = defaultdict(list)
        for item in items:
            support = item.poly.variables
            numbers = [n for n in homes[min(support)] if support <= tree[n][0]]
            for number in numbers[-1:] if once else numbers:
                placed[number].append(item)
        return placed

    inequalities, equalities = spread(domain.inequalities), spread(domain.equalities)
    penalties, implied = spread(domain.penalties, once=True), spread(domain.implied)
    subtracted = defaultdict(list)
    parts = []
    for number, (clique, parent) in enumerate(tree):
        local = replace(
            domain,
            variables=tuple(sorted(clique)),
            inequalities=tuple(inequalities[number]),
            equalities=tuple(equalities[number]),
            penalties=tuple(penalties[number]),
            implied=tuple(implied[number]),
        )
        terms, known = whole.terms, whole.known
        if parent is not None:
            separator = _separator(local, clique & tree[parent][0], 2 * whole.order)
            subtracted[parent].append((-1, separator))
            terms, known = ((1, separator),), Poly()
        terms += tuple(subtracted[number])
        parts.append(Membership(local, whole.order, terms, known, whole.label))
    return parts


def _separator(domain: Domain, shared: Clique, degree: int) -> Unknown:
    """Free of multiples of the equalities on the separator, which neither side would see."""
    unknown = Unknown.of_degree(sorted(shared), degree)
    within = tuple(c.poly for c in domain.equalities if c.poly.variables <= shared)
    if not within:
        return unknown
    powers = unknown.powers[ideal_of(unknown.variables, within).is_standard(unknown.powers)]
    return Unknown(unknown.variables, powers)
