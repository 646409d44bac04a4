"""Method 2, lifted: minimise ∫_B w subject to w - 1 ∈ Q_k({x ∈ S, y ∈ B, y = f(x)}), w ∈ Q_r(B).

The enclosure is w >= 1. Linear equalities are eliminated from every program, so a projection
gets the paper's smaller program, with no lifting variable.
"""

from collections.abc import Sequence

from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.normalize.normal_form import Cell, NormalForm
from polyimage.provers.sos.programs.program import Membership, Program, Unknown

IS_SPARSE = True


def build(forms: Sequence[NormalForm], cell: Cell, order: int) -> Program:
    coordinates = forms[0].coordinates
    w = Unknown.of_degree(coordinates, 2 * order, cell.kind)
    memberships = []
    for form in forms:
        graph = form.graph()
        k = max(order, graph.half_degree)
        memberships.append(Membership(graph, k, ((1, w),), Poly.of(-1), form.label, form.stages))
    return Program(w, (*memberships, Membership(cell.domain(coordinates), order, ((1, w),))))
