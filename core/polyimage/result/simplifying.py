"""`Result.simplify`: its arguments, and the way from a result to a checked shape."""

import math
from typing import Any

import numpy as np
from flint import fmpq

from polyimage.checker.reading import exact
from polyimage.checker.shape import KINDS, check_shape
from polyimage.checker.verification import SHAPE_FORMAT
from polyimage.engine.settings import require_choice, whole_number
from polyimage.errors import ProblemError
from polyimage.problem.region import read_vector
from polyimage.problem.syntax.faults import under
from polyimage.shapes.convex import Asked, outer_shape
from polyimage.shapes.image import Image
from polyimage.shapes.inscribing import centred_box, inner_shape
from polyimage.shapes.polynomial import inner_polynomial, outer_polynomial
from polyimage.support.threads import single_thread

Data = dict[str, Any]
OPTIONS = {"faces": "polytope", "degree": "polynomial", "center": "box", "widths": "box"}
DEFAULT_DEGREE, MOST_DEGREE, MOST_TERMS = 6, 20, 500
FACES_PER_OUTPUT, MOST_FACES = 4, 200
MOST_WITH_INNER_SET, MOST_OUTPUTS = 3, 6


def simplified(image: Image, result: Data, kind: str, which: str, options: Data) -> Data:
    """The checked document of the shape."""
    require_choice("shape", kind, KINDS)
    if which not in ("outer", "inner"):
        raise ProblemError(f"which must be 'outer' or 'inner', not {which!r}")
    for name, value in options.items():
        if value is not None and OPTIONS[name] != kind:
            raise ProblemError(f"{name} is for the shape {OPTIONS[name]}, and not for {kind}")
    _require_possible(image, kind, which)
    with single_thread(), np.errstate(all="ignore"):
        shape, proof = _found(image, kind, which, options)
        document = {
            "format": SHAPE_FORMAT,
            "version": 1,
            "shape": {"which": which} | shape,
            "proof": proof,
            "report": {"certified": True},
            "result": result,
        }
        check_shape(document, image.bracket)
    return document


def _require_possible(image: Image, kind: str, which: str) -> None:
    size, is_outer_box = image.size, (kind, which) == ("box", "outer")
    if size > MOST_OUTPUTS and not is_outer_box:
        raise ProblemError(f"an {which} {kind} needs at most {MOST_OUTPUTS} outputs, not {size}")
    if which == "outer" or image.bracket.inner is not None:
        return
    if size <= MOST_WITH_INNER_SET:
        raise ProblemError(
            "this result has no inner set, so no shape is proved to fit. An image needs a volume "
            "to have one, and a solve with a tolerance"
        )
    if kind not in ("box", "polytope"):
        raise ProblemError(
            f"an inner {kind} needs at most {MOST_WITH_INNER_SET} outputs, not {size}. Ask for a "
            "box or a polytope"
        )


def _found(image: Image, kind: str, which: str, options: Data) -> tuple[Data, Data | None]:
    size = image.size
    if kind == "polynomial":
        degree = read_degree(options["degree"], size)
        return (
            (outer_polynomial(image, degree), None)
            if which == "outer"
            else inner_polynomial(image, degree)
        )
    if options["center"] is not None or options["widths"] is not None:
        return centred_box(image, *_centre_and_widths(options, which, size))
    faces = whole_number("faces", options["faces"]) or FACES_PER_OUTPUT * size
    if not size < faces <= MOST_FACES:
        raise ProblemError(f"faces must be from {size + 1} to {MOST_FACES} here, not {faces}")
    asked = Asked(kind, 2 if size == 1 else faces)
    return (outer_shape(image, asked), None) if which == "outer" else inner_shape(image, asked)


def read_degree(value: object, size: int) -> int:
    allowed = [d for d in range(2, MOST_DEGREE + 1, 2) if math.comb(size + d, d) <= MOST_TERMS]
    if not allowed:
        raise ProblemError(f"a polynomial in {size} outputs has too many terms to fit")
    degree = whole_number("degree", value) or min(DEFAULT_DEGREE, allowed[-1])
    if degree not in allowed:
        raise ProblemError(
            f"the degree must be even, and from 2 to {allowed[-1]} here, not {degree}"
        )
    return degree


def _centre_and_widths(options: Data, which: str, size: int) -> tuple[list[fmpq], list[fmpq]]:
    if which != "inner" or options["center"] is None or options["widths"] is None:
        raise ProblemError("center and widths go together, and only with an inner box")
    vectors = []
    for name in ("center", "widths"):
        with under(name):
            vectors.append(list(map(exact, read_vector(options[name], size))))
    if min(vectors[1]) <= 0:
        raise ProblemError("widths: each must be positive")
    return vectors[0], vectors[1]
