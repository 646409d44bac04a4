"""Emptiness from linear constraints alone, which needs no bounds on the variables."""

import numpy as np
from flint import fmpq, fmpq_mat

from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.normalize.propagation import bound_by_fact
from polyimage.provers.sos.rounding.derivation import Derivation

MOST_FACTS = 200


def refute_linear(derivation: Derivation, label: str) -> None:
    """Look for weights that add the linear facts up to -1. A float LP picks the facts."""
    from scipy.optimize import linprog  # slow to load, and seldom needed

    facts = derivation.branches[label].facts
    linear = [i for i in derivation.dense[label].facts if facts[i].poly.degree == 1]
    if not 0 < len(linear) <= MOST_FACTS:
        return
    variables = sorted({v for i in linear for v in facts[i].poly.variables})
    monomials = [*(((v, 1),) for v in variables), ()]
    table = [[facts[i].poly.terms.get(m, fmpq(0)) for i in linear] for m in monomials]
    right = [0] * len(variables) + [-1]
    bounds = [(None if facts[i].is_equality else 0, None) for i in linear]
    matrix = np.array([[float(entry) for entry in row] for row in table])
    found = linprog(
        np.zeros(len(linear)), A_eq=matrix, b_eq=right, bounds=bounds, method="highs-ds"
    )
    if not found.success:
        return
    used = np.flatnonzero(found.x).tolist()
    rows = [[*(row[j] for j in used), value] for row, value in zip(table, right, strict=True)]
    reduced, rank = fmpq_mat(rows).rref()
    if rank != len(used):
        return
    weights = {linear[j]: reduced[k, len(used)] for k, j in enumerate(used)}
    total = Poly.sum(facts[i].poly * weight for i, weight in weights.items())
    if total != Poly.of(-1) or any(w < 0 for i, w in weights.items() if not facts[i].is_equality):
        return
    one = {"boxes": [], "monomials": [[0] * len(variables)], "factor": ["1"]}
    squares = [{**one, "scale": str(w), "facts": [i]} for i, w in weights.items() if w > 0]
    multiples = [(i, Poly.of(w)) for i, w in weights.items() if w < 0]
    bound_by_fact(
        derivation, label, derivation.take_exact(label, total, variables, squares, multiples)
    )
