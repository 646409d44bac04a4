"""Method 2: minimise ∫_B w subject to w∘f - 1 ∈ Q_k(S ∩ f⁻¹(B)) and w ∈ Q_r(B).

The enclosure is w >= 1. With B∘f among the generators, the paper's second unknown v is redundant.
"""

from collections.abc import Sequence

from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.normalize.normal_form import Cell, NormalForm
from polyimage.provers.sos.programs.cost import cost_of_shapes, shape_of
from polyimage.provers.sos.programs.domain import Domain
from polyimage.provers.sos.programs.program import Membership, Program, Unknown

IS_SPARSE = False


def build(forms: Sequence[NormalForm], cell: Cell, order: int) -> Program:
    coordinates = forms[0].coordinates
    w = Unknown.of_degree(coordinates, 2 * order, cell.kind)

    def covers(domain: Domain, label: str) -> Membership:
        d = max(domain.image(v).degree for v in coordinates)
        k = max(order * d, domain.half_degree)
        return Membership(domain, k, ((1, w),), Poly.of(-1), label)

    memberships = []
    for form in forms:
        # Solving further equalities trades variables for degree: take the cheaper.
        domain = form.composed()
        choices = [covers(d, form.label) for d in (domain.simplified(flatten=True), domain)]
        memberships.append(min(choices, key=lambda m: cost_of_shapes([shape_of(m)]).work))
    return Program(w, (*memberships, Membership(cell.domain(coordinates), order, ((1, w),))))
