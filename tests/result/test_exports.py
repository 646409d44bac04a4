"""Pieces, polygons and meshes are the sets that the result describes."""

import math
from fractions import Fraction

import numpy as np
import pytest
import shapely

import polyimage
from known import DISC, problem, solved


def results():
    tilted = problem("x y", DISC, ["x + y/50", "x + y^2/50"])
    return {
        "planes": lambda: solved("ball_image", "subdivision", None, tolerance=0.1),
        "polynomials": lambda: solved("ball_image", "measure", 2, tolerance=0.1),
        "tilted": lambda: polyimage.approximate(tilted, "subdivision", tolerance=0.1),
    }


def points_around(result, count):
    rng = np.random.default_rng(0)
    points = rng.uniform(*np.array(result.bounds).T, (200 * count, 2))
    near = points[result.contains(points)][:count]
    return np.vstack([points[:count], near, near + rng.normal(size=near.shape) / 100])


@pytest.mark.parametrize("kind", results())
@pytest.mark.slow
def test_pieces_and_polygons_agree_with_contains(kind):
    result = results()[kind]()

    def holds(piece, point):
        values = dict(zip(result.problem.outputs, point, strict=True))
        return all(a <= y <= b for (a, b), y in zip(piece.box, point, strict=True)) and all(
            eval(text.replace("^", "**"), values) for text in piece.inequalities
        )

    assert isinstance(result.pieces[0].box[0][0], Fraction)
    points = points_around(result, 40)
    inside = [any(holds(piece, point) for piece in result.pieces) for point in points.tolist()]
    assert inside == result.contains(points).tolist()

    points, outer, inner = (
        points_around(result, 2000),
        result.to_shapely(),
        result.to_shapely("inner"),
    )
    assert shapely.intersects_xy(outer, points[result.contains(points)]).all()
    assert result.reaches(points[shapely.contains_xy(inner, points)]).all()
    assert outer.area == pytest.approx(result.volume, rel=0.02)
    assert inner.area == pytest.approx(result.inner_volume, rel=1e-4)


@pytest.mark.slow
def test_a_mesh_is_closed_and_has_the_volume_of_its_set(tmp_path):
    ball = problem("x y z", ["x^2 + y^2 + z^2 <= 1"], ["x + 5", "2*y", "z"])
    result = polyimage.approximate(ball, "subdivision", tolerance=0.3, workers=1)
    facet = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    for which, volume in {"outer": result.outer_volume, "inner": result.inner_volume}.items():
        result.save_mesh(tmp_path / "m.stl", which)
        corners = np.frombuffer((tmp_path / "m.stl").read_bytes(), facet, offset=84)["corners"]
        assert np.linalg.det(corners.astype(float)).sum() / 6 == pytest.approx(volume, rel=0.02)
    assert result.inner_volume <= 8 * math.pi / 3 <= result.outer_volume
    with pytest.raises(polyimage.ProblemError, match="needs 2 outputs"):
        result.to_shapely()
