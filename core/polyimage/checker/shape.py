"""The checker for `simplify`: that a shape holds a result's image, or lies within it.

docs/shapes.md gives the format and the rules.
"""

from collections.abc import Sequence
from copy import copy
from itertools import pairwise

import numpy as np
from flint import fmpq, fmpq_mat

from polyimage.checker.claim import Claim, Data, Ranges, read_ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.numerals import rational
from polyimage.checker.rounded.arrays import unpack
from polyimage.checker.rounded.bracket import Bracket
from polyimage.checker.rounded.evaluator import Model, read_graph
from polyimage.checker.rounded.exclusion import (
    UnitPolynomials,
    are_excluded,
    coordinates_in_units,
    holds_enclosure,
    substituted,
)
from polyimage.checker.rounded.partition import Partition
from polyimage.checker.rounded.pieces import Pieces, faces_of_b, outside_inner_set
from polyimage.checker.rounded.seals import Seals
from polyimage.checker.rounded.selections import Selections, condition_count, residual_count
from polyimage.checker.statement import (
    number_text,
    operand,
    polynomial_text,
    problem_lines,
    region_lines,
)
from polyimage.checker.verification import FORMAT, KEYS, check, refusing_the_malformed
from polyimage.errors import require

KINDS = ("box", "polytope", "ellipsoid", "polynomial")
# A shape has no other keys, since a reader would show their numbers as proved.
KEYS_OF_SHAPES = [
    ("box", {"lower", "upper"}),
    ("box", {"lower", "upper", "center", "widths", "scale"}),
    ("polytope", {"A", "b"}),
    ("ellipsoid", {"center", "matrix"}),
    ("polynomial", {"origin", "polynomial"}),
]
STICKS_OUT = "the shape is not shown to lie within the image"


def vector(data: Sequence[str], size: int) -> list[fmpq]:
    require(type(data) is list and len(data) == size, "a shape has the wrong size")
    return list(map(rational, data))


def inequalities_of(shape: Data, size: int) -> list[Poly]:
    """Each is >= 0 on the shape. Its variables are the outputs."""
    y = [Poly.variable(j) for j in range(size)]
    if shape["kind"] == "box":
        lower, upper = vector(shape["lower"], size), vector(shape["upper"], size)
        if "scale" in shape:
            centre, widths = vector(shape["center"], size), vector(shape["widths"], size)
            halves = [rational(shape["scale"]) * width for width in widths]
            sides = [(at - half, at + half) for at, half in zip(centre, halves, strict=True)]
            require(sides == list(zip(lower, upper, strict=True)), "the scale is not the box's")
        return [p for j in range(size) for p in (y[j] - lower[j], -y[j] + upper[j])]
    if shape["kind"] == "polytope":
        rows = zip(shape["A"], vector(shape["b"], len(shape["A"])), strict=True)
        return [-_dot(vector(row, size), y) + b for row, b in rows]
    if shape["kind"] == "ellipsoid":
        moved = [own - at for own, at in zip(y, vector(shape["center"], size), strict=True)]
        matrix = [vector(row, size) for row in shape["matrix"]]
        require(len(matrix) == size and _is_positive_definite(matrix), "the ellipsoid is not one")
        return [
            -Poly.sum(own * _dot(row, moved) for own, row in zip(moved, matrix, strict=True)) + 1
        ]
    require(shape["kind"] == "polynomial", "unknown kind of shape")
    moved = [own - at for own, at in zip(y, vector(shape["origin"], size), strict=True)]
    return [substituted(Poly.from_data(shape["polynomial"]), moved)]


def _dot(numbers: Sequence[fmpq], polys: Sequence[Poly]) -> Poly:
    return Poly.sum(poly * number for number, poly in zip(numbers, polys, strict=True))


def _is_positive_definite(matrix: list[list[fmpq]]) -> bool:
    minors = (fmpq_mat([row[:k] for row in matrix[:k]]).det() for k in range(1, len(matrix) + 1))
    return fmpq_mat(matrix) == fmpq_mat(matrix).transpose() and all(minor > 0 for minor in minors)


def outputs_in_units(claim: Claim, region: Ranges) -> list[Poly]:
    coordinates = coordinates_in_units(region)
    return [_dot(row, coordinates) for row in fmpq_mat(claim.axes).inv().tolist()]


@np.errstate(all="ignore")
def check_shape(document: Data, bracket: Bracket | None = None) -> Bracket:
    """Raise ProofError unless it is proved. `bracket` is that of its result, if already checked."""
    with refusing_the_malformed():
        shape, result = document["shape"], document["result"]
        require(result["format"] == FORMAT and result["version"] in KEYS[FORMAT], "bad result")
        require(shape["which"] in ("outer", "inner"), "a shape is outer or inner")
        keys = shape.keys() - {"which", "kind"}
        require((shape["kind"], keys) in KEYS_OF_SHAPES, "a shape has the keys of no kind")
        bracket = bracket or check(result)
        if bracket is None:
            raise ValueError("the result has no partition")
        polys = inequalities_of(shape, bracket.claim.size)
        if shape["which"] == "inner":
            _check_inner(shape, polys, document["proof"], bracket)
        else:
            outputs = outputs_in_units(bracket.claim, bracket.region)
            are_held = (holds_enclosure(substituted(poly, outputs), bracket) for poly in polys)
            require(all(are_held), "the shape is not shown to hold the image")
        return bracket


def _check_inner(shape: Data, polys: list[Poly], proof: Data, bracket: Bracket) -> None:
    claim = bracket.claim
    cells = None if shape["kind"] == "polynomial" else proof["cells"]
    region = bracket.region if cells is None else read_ranges(cells["box"])
    require(len(region) == claim.size and all(low < high for low, high in region), "B is flat")
    outputs = outputs_in_units(claim, region)
    polys = [substituted(poly, outputs) for poly in polys]
    if shape["kind"] != "polynomial":  # that kind is cut to B
        _check_within_b(polys, proof, claim.size)
    in_units = UnitPolynomials(polys, claim.size)
    if cells is None:
        seals = Seals(claim, region, proof["seals"])
        require(are_excluded(outside_inner_set(bracket), in_units, seals.unsealed), STICKS_OUT)
    else:
        _check_selections(claim, region, cells, in_units, len(polys))


def _check_within_b(polys: list[Poly], proof: Data, size: int) -> None:
    """A convex set lies in B if one of its points does, and it meets no face of B."""
    point = vector(proof["point"], size)
    values = [poly.substitute(dict(enumerate(map(Poly.of, point)))).constant for poly in polys]
    require(min(values) >= 0 and max(map(abs, point)) <= 1, STICKS_OUT)
    weights = [vector(row, len(polys)) for row in proof["implied"]]
    require(all(weight >= 0 for row in weights for weight in row), "a multiplier is negative")
    implied = [_dot(row, polys) for row in weights]
    require(are_excluded(faces_of_b(size), UnitPolynomials(polys + implied, size)), STICKS_OUT)


def _check_selections(
    claim: Claim, region: Ranges, data: Data, shape: UnitPolynomials, count: int
) -> None:
    claim = copy(claim)
    claim.is_round = False  # the shape lies in f(S), whatever the region
    model = Model(claim, read_graph(claim, data), region)
    tree = Partition(claim.size, unpack(data["splits"], "u1"))
    cells, is_bare = unpack(data["cells"], "<u4").astype(np.int64), tree.splits == 0
    is_bare[cells] = False
    require(are_excluded(Pieces.whole(tree.centre[is_bare], tree.half[is_bare]), shape), STICKS_OUT)
    rows = 1 + claim.size + residual_count(model)
    table = unpack(data["selections"], "<f8", rows, len(model.inputs))
    multipliers = unpack(data["multipliers"], "<f4", condition_count(model), count).astype(float)
    require(len(table) == len(multipliers) == len(cells), "a selection lacks a part")
    for first in range(0, len(cells), model.patch_batch):
        own = slice(first, first + model.patch_batch)
        selections = Selections(model, tree.centre[cells[own]], tree.half[cells[own]], table[own])
        require(selections.are_valid(shape, multipliers[own]).all(), STICKS_OUT)


def polynomial_of(shape: Data, names: Sequence[str]) -> str:
    """As text. Its variables are the outputs' distances from a short origin."""
    origin = vector(shape["origin"], len(names))
    return polynomial_text(
        Poly.from_data(shape["polynomial"]), _moved(names, origin), is_ready=True
    )


def _moved(names: Sequence[str], origin: Sequence[fmpq]) -> list[str]:
    return [
        f"({operand(name)} {'-' if at > 0 else '+'} {number_text(abs(at))})"
        if at
        else operand(name)
        for name, at in zip(names, origin, strict=True)
    ]


def inequality_lines(document: Data) -> list[str]:
    """The shape, exactly and in the outputs' names."""
    shape, result = document["shape"], document["result"]
    names = [name for name, _ in result["problem"]["map"]]
    if shape["kind"] == "polynomial":
        chains = [line.split(" <= ") for line in region_lines(result)]
        sides_of_b = [" <= ".join(pair) for chain in chains for pair in pairwise(chain)]
        return [f"{polynomial_of(shape, names)} >= 0", *sides_of_b]
    if shape["kind"] == "box":
        lower, upper = (
            map(number_text, vector(shape[key], len(names))) for key in ("lower", "upper")
        )
        sides = zip(lower, map(operand, names), upper, strict=True)
        return [line for low, y, high in sides for line in (f"{y} >= {low}", f"{y} <= {high}")]
    if shape["kind"] == "ellipsoid":
        (poly,) = inequalities_of({**shape, "center": ["0"] * len(names)}, len(names))
        moved = _moved(names, vector(shape["center"], len(names)))
        return [f"{polynomial_text(-poly + 1, moved, is_ready=True)} <= 1"]
    return [
        f"{polynomial_text(-poly + poly.constant, names)} <= {number_text(poly.constant)}"
        for poly in inequalities_of(shape, len(names))
    ]


def statement_of_shape(document: Data) -> list[str]:
    shape, problem = document["shape"], document["result"]["problem"]
    lines = problem_lines(problem)
    if shape["which"] == "inner":
        lines.append(f"Proved: every point of this {shape['kind']} shape lies in f(S):")
    elif problem["region"] is None:
        lines.append(f"Proved: every point of f(S) lies in this {shape['kind']} shape:")
    else:
        lines += ["B is the region", *(f"    {line}" for line in region_lines(document["result"]))]
        lines.append(f"Proved: every point of f(S) within B lies in this {shape['kind']} shape:")
    return lines + [f"    {line}" for line in inequality_lines(document)]
