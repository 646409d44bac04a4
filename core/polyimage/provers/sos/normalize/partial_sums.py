"""Cut long sums with partial-sum variables, so that they no longer couple every variable.

A sum over blocks of variables that share nothing else, t_1 + ... + t_n, becomes a chain
s_1 = t_1, s_i = s_(i-1) + t_i. Stage i then holds only block i and the partial sums beside it.
"""

from collections import defaultdict
from dataclasses import replace

from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.normalize.propagation import bound_by_fact
from polyimage.provers.sos.programs.cliques import clique_tree
from polyimage.provers.sos.rounding.derivation import Derivation, Description, is_frozen

SHORT_FACT = 4  # a constraint with no more variables than this is left whole


def cut_sums(derivation: Derivation, label: str) -> Description:
    branch, description = derivation.branches[label], derivation.dense[label]
    ignored = {v for v, interval in branch.box.items() if is_frozen(interval)}
    ignored.update(derivation.coordinates)
    supports = {
        i: branch.facts[i].poly.variables - ignored for i in description.facts + description.links
    }
    long = [i for i, s in supports.items() if len(s) > SHORT_FACT or i in description.links]
    groups = [support for i, support in supports.items() if i not in long]
    groups += [dict(m).keys() - ignored for i in long for m in branch.facts[i].poly.terms]
    blocks = [clique for clique, _ in clique_tree(groups, root=())]
    # Sums that outnumber their variables lie on a thin set, which separators describe badly.
    while len(blocks) > 1 and len(blocks[0]) < sum(bool(supports[i] & blocks[0]) for i in long):
        blocks[:2] = [blocks[0] | blocks[1]]
    if len(blocks) < 3:
        return description

    homes = defaultdict(list)
    for number, block in enumerate(blocks):
        for variable in block:
            homes[variable].append(number)
    stages = [set(block) for block in blocks]
    defined: dict[Poly, tuple[int, int]] = {}  # the variable, and its defining fact
    shortened = {}
    for index in long:
        pieces = defaultdict(list)
        for monomial, value in branch.facts[index].poly.terms.items():
            if support := dict(monomial).keys() - ignored:
                home = next(n for n in homes[min(support)] if support <= blocks[n])
                pieces[home].append((monomial, value))
        numbers = sorted(pieces)
        if not numbers:
            continue
        last = len(blocks) - 1 if index in description.links else numbers[-1]
        running, used = Poly(), []
        for number in range(numbers[0], last):
            stages[number] |= running.variables
            piece = Poly(pieces.get(number, ()))
            if piece:
                total = running + piece
                scale = total.terms[min(total.terms)]
                unit = total * (1 / scale)  # so that two facts with the same sum share it
                if unit not in defined:
                    variable, definition = defined[unit] = derivation.define(label, unit)
                    bound_by_fact(derivation, label, definition, only=[variable])
                variable, definition = defined[unit]
                running = Poly.variable(variable) * scale
                used.append((definition, Poly.of(scale)))
                stages[number].add(variable)
        if used:
            shortened[index] = derivation.combine(label, index, used)
        stages[last] |= branch.facts[shortened.get(index, index)].poly.variables
    return replace(
        description,
        facts=(
            *(shortened.get(i, i) for i in description.facts),
            *(i for _, i in defined.values()),
        ),
        links=tuple(shortened.get(i, i) for i in description.links),
        stages=tuple(map(frozenset, stages)),
    )
