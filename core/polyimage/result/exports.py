"""The enclosure and the inner set, in forms that other tools can use."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import ArrayLike

from polyimage.checker.claim import Claim, Ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.rounded.expansions import Expansions
from polyimage.checker.rounded.partition import children_of
from polyimage.checker.statement import coordinate_polys, polynomial_text, region_lines
from polyimage.errors import ProblemError
from polyimage.proof.enclosure import Node
from polyimage.result.sets import Sets
from polyimage.support.arrays import Array
from polyimage.support.decimals import from_float
from polyimage.support.files import PathLike, writing

if TYPE_CHECKING:
    import sympy

    from polyimage.plots.scene import Scene

ROOM = 1e-11  # of B's half side, by which a polygon is moved to its safe side
FINEST_LEVEL = 11  # of the boxes that stand for polynomials in a polygon
CIRCLE_SIDES = 1024
MESH_NODES = 96  # along each axis


class Piece(NamedTuple):
    """The points of a box at which some inequalities hold. All is exact."""

    box: tuple[tuple[Fraction, Fraction], ...]  # (low, high) for each output
    inequalities: tuple[str, ...]  # each is "p >= 0", in the outputs' names


def as_points(points: ArrayLike, size: int) -> tuple[Array, bool]:
    """As a (k, size) array; and whether it was given as one point."""
    try:
        array = np.asarray(points, dtype=float)
    except (TypeError, ValueError) as error:
        raise ProblemError(f"points must be numbers: {error}") from error
    if array.ndim == 2 and array.shape[1] == size:
        return array, False
    if array.ndim < 2 and (size == 1 or array.size in (0, size)):
        return array.reshape(-1, size), array.ndim == 0 or (size > 1 and array.size == size)
    raise ProblemError(f"points must have the shape (k, {size}), not {array.shape}")


def as_sympy(poly: Poly, names: Sequence[str]) -> sympy.Expr:
    import sympy

    symbols = [sympy.Symbol(name) for name in names]
    return sympy.Add(
        *(
            sympy.Mul(sympy.Rational(int(c.p), int(c.q)), *(symbols[v] ** p for v, p in monomial))
            for monomial, c in poly.terms.items()
        )
    )


def pieces_of(sets: Sets) -> Iterator[Piece]:
    document, size = sets.document, len(sets.axes)
    names, coordinates = list(dict(document["problem"]["map"])), coordinate_polys(document)
    inverse = fmpq_mat(sets.axes).inv()
    is_upright = Claim(document["problem"], document["axes"]).is_upright
    first = len(document["problem"]["variables"])
    shared = []
    if sets.is_round:
        shared.append(f"1 - ({region_lines(document)[0].removesuffix(' <= 1')}) >= 0")

    def text(poly: Poly) -> str:
        return f"{polynomial_text(poly, names)} >= 0"

    leaves: list[tuple[Ranges, list[str]]] = [(sets.units.ranges, [])]
    if sets.enclosure is not None:
        images = dict(enumerate(coordinates, start=first))
        leaves = list(_leaves(sets.enclosure.root, [], lambda poly: text(poly.substitute(images))))
    for cell, planes in _cells(sets, coordinates):
        for ranges, polynomials in leaves:
            common = [(max(a, c), min(b, d)) for (a, b), (c, d) in zip(cell, ranges, strict=True)]
            if any(low > high for low, high in common):
                continue
            sides = (
                []
                if is_upright
                else [
                    p
                    for z, (a, b) in zip(coordinates, common, strict=True)
                    for p in (z - a, -z + b)
                ]
            )
            terms = [
                [sorted(inverse[i, j] * end for end in common[j]) for j in range(size)]
                for i in range(size)
            ]
            box = tuple(
                (_fraction(sum(t[0] for t in row)), _fraction(sum(t[1] for t in row)))
                for row in terms
            )
            yield Piece(box, (*map(text, sides + planes), *polynomials, *shared))


def _fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _leaves(node: Node, above: list[str], text: Any) -> Iterator[tuple[Ranges, list[str]]]:
    if node.ranges is not None:
        own = above + list(map(text, node.inequalities))
        for child in node.split[2:] if node.split else ():
            yield from _leaves(child, own, text)
        if node.split is None:
            yield node.ranges, own


def _cells(sets: Sets, coordinates: list[Poly]) -> Iterator[tuple[Ranges, list[Poly]]]:
    bracket = sets.bracket
    if bracket is None or bracket.data["outer"] is None:
        yield sets.units.ranges, []
        return
    tree = bracket.partition
    for leaf in np.flatnonzero(bracket.is_held):
        ranges, height = [], Poly()
        columns = (
            tree.centre[tree.leaves[leaf]],
            tree.half[tree.leaves[leaf]],
            bracket.normals[leaf],
        )
        for z, (a, b), *numbers in zip(coordinates, bracket.region, *columns, strict=True):
            centre, half, normal = map(from_float, numbers)
            centre, half = (a + b + centre * (b - a)) / 2, half * (b - a) / fmpq(2)
            ranges.append((centre - half, centre + half))
            height += (z - centre) * (normal / half)
        ends = zip((1, -1), bracket.offsets[leaf], strict=True)
        yield (
            tuple(ranges),
            [(height - from_float(at)) * sign for sign, at in ends if np.isfinite(at)],
        )


def polygons_of(sets: Sets, is_inner: bool) -> Any:
    """The outer polygon holds the enclosure, and the inner one lies within the inner set."""
    import shapely

    bracket = sets.bracket
    if bracket is None or (is_inner and bracket.inner is None):
        return shapely.MultiPolygon()
    tree = bracket.partition
    if is_inner and (inner := bracket.inner):
        cells, is_axis = tree.leaves[inner.leaves], np.arange(2) == inner.axes[:, None]
        lateral = np.where(is_axis[..., None], [-1, 1], inner.limits.clip(-1, 1))
        shapes = _slabs(
            tree.centre[cells], tree.half[cells], lateral, inner.normals, inner.limits[is_axis]
        )
    elif bracket.data["outer"] is not None:
        cells, held = tree.leaves[bracket.is_held], bracket.is_held
        whole = np.tile([-1.0, 1.0], (len(cells), 2, 1))
        shapes = _slabs(
            tree.centre[cells],
            tree.half[cells],
            whole,
            bracket.normals[held],
            bracket.offsets[held],
        )
    else:
        shapes = _boxes(sets)
    # Far from 0, doubles are sparse, and each vertex moves when it is put in the user's units.
    room = ROOM + 2 * float(np.linalg.norm(sets.units.rounding()))
    union = shapely.union_all(shapes).buffer(-room if is_inner else room, join_style="mitre")
    if sets.is_round and not is_inner:
        radius = (1 + room) / np.cos(np.pi / CIRCLE_SIDES)
        union &= shapely.Point(0, 0).buffer(radius, CIRCLE_SIDES // 4)
    moved = shapely.transform(union, sets.units.to_user)
    if moved.is_valid:
        return moved
    # Edges that were close have come to cross, which changes the polygon only within its room.
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(moved)))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def _slabs(centre: Array, half: Array, box: Array, normals: Array, offsets: Array) -> list[Any]:
    """Each cell's box, as (2, 2) ends in its own units, cut by its two planes."""
    import shapely

    shapes = []
    for c, h, ((a, b), (d, e)), normal, ends in zip(
        centre, half, box, normals, offsets, strict=True
    ):
        if a > b or d > e or ends[0] == np.inf or ends[1] == -np.inf:
            continue  # limits that leave no point are a true claim, but have no shape
        corners = np.array([[a, d], [b, d], [b, e], [a, e]])
        for sign, end in zip((1, -1), ends, strict=True):
            if np.isfinite(end) and len(corners):
                corners = _clipped(corners, sign * (corners @ normal - end))
        if len(corners):
            shapes.append(shapely.multipoints(c + h * corners).convex_hull)
    return shapes


def _clipped(corners: Array, heights: Array) -> Array:
    """The part of a convex polygon where a linear function, with these values, is not negative."""
    kept = []
    for i, (corner, height) in enumerate(zip(corners, heights, strict=True)):
        before, below = corners[i - 1], heights[i - 1]
        if (below < 0) != (height < 0):
            kept.append(before + (corner - before) * (below / (below - height)))
        kept += [corner] * bool(height >= 0)
    return np.array(kept)


def _boxes(sets: Sets) -> Any:
    """Boxes that cover an enclosure by polynomials, small where its edge is."""
    import shapely

    document = sets.document
    expansions = Expansions(
        Claim(document["problem"], document["axes"]), document["enclosure"], sets.units.ranges
    )
    centre, half, found = np.zeros((1, 2)), np.ones((1, 2)), []
    for level in range(FINEST_LEVEL + 1):
        with np.errstate(all="ignore"):
            least, most = expansions.volumes(centre - half, centre + half)
        is_split = (
            (most > 0)
            & (least < 0.999 * half.prod(axis=1))
            & (level < FINEST_LEVEL and len(centre) < 10**5)
        )
        found.append(np.hstack([centre - half, centre + half])[(most > 0) & ~is_split])
        _, centre, half = children_of(centre, half, 3 * is_split)
    return shapely.box(*np.vstack(found).T)


def write_mesh(scene: Scene | None, path: PathLike) -> None:
    """A closed surface in binary STL, with its corners on the set's boundary."""
    from polyimage.plots.surface import triangles_of

    corners = np.zeros((0, 3, 3))
    if scene is not None:
        corners = scene.offset + triangles_of(scene, MESH_NODES) @ scene.matrix.T
    middle = corners - corners.mean(axis=(0, 1)) if len(corners) else corners
    if np.linalg.det(middle / (abs(middle).max(initial=0) or 1)).sum() < 0:  # faces look outward
        corners = corners[:, ::-1]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets = np.zeros(
        len(corners), dtype=[("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")]
    )
    facets["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    facets["corners"] = corners
    with writing(path) as file:
        file.buffer.write(struct.pack("<80sI", b"polyimage", len(facets)) + facets.tobytes())
