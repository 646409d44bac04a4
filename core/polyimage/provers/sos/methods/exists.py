"""Method 1: minimise ∫_B q subject to q(y) + ‖y - f(x)‖² ∈ Q_k(S × B). The enclosure is q >= 0."""

from collections.abc import Sequence
from dataclasses import replace

from polyimage.provers.sos.normalize.normal_form import Cell, NormalForm
from polyimage.provers.sos.programs.program import Membership, Program, Unknown

IS_SPARSE = True


def build(forms: Sequence[NormalForm], cell: Cell, order: int) -> Program:
    q = Unknown.of_degree(forms[0].coordinates, 2 * order, cell.kind)
    memberships = []
    for form in forms:
        inequalities = form.preimage.inequalities + form.region
        product = replace(form.preimage, inequalities=inequalities, penalties=form.links)
        k = max(order, product.half_degree, *(link.poly.degree for link in form.links))
        if form.stages is None:
            product = product.simplified(q.variables)
            k = max(k, product.half_degree, *(link.poly.degree for link in product.penalties))
        memberships.append(Membership(product, k, ((1, q),), label=form.label, stages=form.stages))
    return Program(q, tuple(memberships))
