"""The Christoffel polynomial of some points of the image.

It is small where the points lie and grows fast away from them, so a level set follows their shape.
See Lasserre and Pauwels, "The empirical Christoffel function with applications in data analysis"
(2019). This is only a heuristic: polyimage loosens the inequality until it is proved.
"""

from itertools import product

import numpy as np
import sympy

import polyimage


def level_set(problem: polyimage.Problem, order: int | None, samples: int = 4000) -> sympy.Rel:
    order = order or 3
    points = polyimage.sample_image(problem, samples)
    centre, scale = points.mean(axis=0), points.std(axis=0)
    powers = [p for p in product(range(order + 1), repeat=points.shape[1]) if sum(p) <= order]
    monomials = np.prod(((points - centre) / scale)[:, None] ** np.array(powers), axis=2)

    # Polynomials that are orthonormal on the points. The Christoffel polynomial sums their squares.
    values, triangle = np.linalg.qr(monomials)
    level = (values**2).sum(axis=1).max()

    z = (np.array([sympy.Symbol(name) for name in problem.outputs]) - centre) / scale
    orthonormal = np.prod(z ** np.array(powers), axis=1) @ np.linalg.inv(triangle)
    return sum(orthonormal**2) <= level
