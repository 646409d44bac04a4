"""The branches of a prepared problem, as charts on which to look for witnesses."""

import numpy as np

from polyimage.checker.exact.polynomial import Poly
from polyimage.normalize.normal_form import normal_form
from polyimage.normalize.preparation import Prepared
from polyimage.support.arrays import Array
from polyimage.witnesses.evaluation import Evaluator
from polyimage.witnesses.pool import Chart, Witnesses


def witnesses_of(prepared: Prepared) -> Witnesses:
    rng = np.random.default_rng(1)
    return Witnesses([_chart(prepared, label, rng) for label in prepared.derivation.branches], rng)


def _chart(prepared: Prepared, label: str, rng: np.random.Generator) -> Chart:
    form = normal_form(prepared.derivation, label, prepared.cell)
    domain, recipes = form.flattened(), prepared.derivation.dense[label].recipes
    system = domain.system(form.coordinates)

    def unscaled(variable: int) -> Poly:
        if variable in recipes:
            recipe = recipes[variable]
            return recipe.substitute({v: unscaled(v) for v in recipe.variables})
        if variable not in form.frame:
            return Poly()  # nothing mentions it
        (centre, radius), image = form.frame[variable], domain.image(variable)
        return (image * radius if image.variables <= set(system.variables) else Poly()) + centre

    def decisions(points: Array) -> Array:
        polys = [unscaled(variable) for variable in range(len(prepared.problem.variables))]
        return Evaluator(polys, system.variables).values(points.T).T

    return Chart(system, decisions, prepared.cell is not None and prepared.cell.is_round, rng)
