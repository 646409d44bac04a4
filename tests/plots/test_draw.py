"""Pictures are checked by their pixels and artists, against shapes known in closed form."""

import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from polyimage.plots import style
from polyimage.plots.figure import draw
from polyimage.plots.scene import FrontScene, Scene

pytestmark = pytest.mark.filterwarnings("error")


def scene_of(slack, dimension=2, **changes):
    fields = {
        "title": "a title",
        "names": tuple(f"y{i}" for i in range(dimension)),
        "offset": np.zeros(dimension),
        "matrix": np.eye(dimension),
        "is_round": False,
        "witnesses": np.empty((0, dimension)),
        "cells": np.array([[-np.ones(dimension), np.ones(dimension)]]),
    }
    return Scene(slack=slack, **fields | changes)


def ball(radius):
    return lambda points: radius - np.linalg.norm(points, axis=1)


def ring(points):
    return 0.2 - np.abs(np.linalg.norm(points, axis=1) - 0.6)


def artists(axes, label):
    return [child for child in axes.get_children() if str(child.get_label()).startswith(label)]


def outline(axes):
    (patch,) = artists(axes, "enclosure")
    return patch.get_path().vertices


def is_filled(axes, points):
    axes.figure.canvas.draw()
    pixels = np.asarray(axes.figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    across, up = axes.transData.transform(points).astype(int).T
    return (np.abs(pixels[up, across] - to_rgb(style.UNDECIDED)).max(axis=1) < 0.02).tolist()


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_ring_in_a_tilted_region_is_drawn_in_the_users_units():
    offset, matrix = np.array([10.0, -3.0]), np.array([[4.0, 1.0], [0.2, -0.3]])
    witness = np.array([[0.0, 0.6], [3.0, 0.0]])  # the second is outside B
    figure = draw(scene_of(ring, offset=offset, matrix=matrix, witnesses=witness))
    (axes,) = figure.axes
    probes = np.array([[0, 0], [0.6, 0], [-0.4, -0.4], [0.9, 0]])
    assert is_filled(axes, offset + probes @ matrix.T) == [False, True, True, False]
    assert np.abs(ring(np.linalg.solve(matrix, (outline(axes) - offset).T).T)).max() < 1e-3
    assert np.allclose(artists(axes, "witnesses")[0].get_xydata(), [[10.6, -3.18]])
    corners = artists(axes, "region B")[0].get_xydata().round(9)
    assert set(map(tuple, corners)) == {(15, -3.1), (13, -2.5), (5, -2.9), (7, -3.5)}
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("y0", "y1")
    assert legend(figure) == ["enclosure", "witnesses", "region B"]


def test_slack_is_never_asked_about_points_outside_b():
    def everywhere(points):
        assert np.linalg.norm(points, axis=1).max() <= 1 + 1e-8
        return np.zeros(len(points))

    (axes,) = draw(scene_of(everywhere, is_round=True)).axes
    assert np.allclose(np.linalg.norm(outline(axes), axis=1), 1, atol=1e-3)
    assert np.allclose(np.linalg.norm(artists(axes, "region B")[0].get_xydata(), axis=1), 1)


def test_jumps_between_cells_do_not_move_the_outline():
    def jumping(points):
        return ball(0.7)(points) * np.where(points[:, 0] < 0, 1e-9, 1e9)

    cells = np.array([[[-1.0, -1], [0, 1]], [[0, -1], [1, 1]]])
    figure = draw(scene_of(jumping, cells=cells))
    assert np.allclose(np.linalg.norm(outline(figure.axes[0]), axis=1), 0.7, atol=1e-3)
    assert len(artists(figure.axes[0], "cells")[0].get_segments()) == 2


def test_a_tiny_piece_is_found_from_its_witness():
    speck = np.array([[0.3, 0.4]])
    (axes,) = draw(scene_of(lambda points: ball(0.004)(points - speck), witnesses=speck)).axes
    assert np.allclose(np.linalg.norm(outline(axes) - speck, axis=1), 0.004, atol=5e-4)


def test_a_tiny_range_at_a_large_offset_is_resolved():
    scene = scene_of(ring, offset=np.array([1e9, -0.25]), matrix=np.diag([1e-9, 1e-12]))
    (axes,) = draw(scene).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("y0 − 1000000000", "y1 + 0.25")
    assert is_filled(axes, [[0, 0], [6e-10, 0], [0, 6e-13]]) == [False, True, True]


def test_one_output_gives_intervals():
    (axes,) = draw(scene_of(ring, 1, offset=np.array([5.0]), matrix=np.array([[10.0]]))).axes
    bars = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in artists(axes, "enclosure")]
    assert np.allclose(bars, [(-3, 1), (9, 13)], atol=1e-4)


@pytest.mark.parametrize("dimension", [3, 5])
def test_the_shadows_of_a_ball_are_discs(dimension):
    figure = draw(scene_of(ball(0.7), dimension, is_round=True))
    panels = [axes for axes in figure.axes if axes.name != "3d"]
    assert len(panels) == dimension * (dimension - 1) // 2
    for axes in panels:
        assert np.allclose(np.linalg.norm(outline(axes), axis=1), 0.7, atol=0.04)


def test_three_outputs_give_a_surface():
    space = draw(scene_of(ball(0.7), 3)).axes[0]
    space.figure.canvas.draw()
    triangles = max((each.get_paths() for each in space.collections), key=len)
    assert space.name == "3d" and len(triangles) > 1000


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, -1)])
def test_a_front_has_a_staircase_loose_points_and_a_zoom(signs):
    attained = np.array([[-0.6, -0.1], [-0.5, -0.2], [-0.1, -0.6]]) * signs
    bound = np.array([[-0.2, -0.7], [-0.7, -0.3], [0.0, 0.0]]) * signs  # the last is beaten
    goals = tuple("min" if sign > 0 else "max" for sign in signs)
    figure = draw(scene_of(ball(0.7), front=FrontScene(goals, bound, attained, 0.05)))
    whole, close = figure.axes
    steps = [[-0.7, 1], [-0.7, -0.3], [-0.2, -0.3], [-0.2, -0.7], [1, -0.7]]
    assert np.allclose(artists(close, "proved bound")[0].get_xydata() * signs, steps)
    (dots,) = artists(close, "attained front")
    assert np.allclose(dots.get_xydata(), attained) and dots.get_linestyle() == "None"
    gap = artists(close, "gap (5%)")[0].get_path()
    probes = np.array([[-0.6, -0.25], [-0.4, -0.1], [-0.4, -0.4]]) * signs
    assert gap.contains_points(probes).tolist() == [True, False, False]
    assert all(close.viewLim.contains(*point) for point in attained)
    assert close.viewLim.width < whole.viewLim.width / 2


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_an_empty_enclosure_says_so(dimension):
    nothing = np.empty((0, dimension))
    front = FrontScene(("min",) * dimension, nothing, nothing, float("inf"))
    figure = draw(scene_of(ball(-1), dimension, front=front, cells=np.empty((0, 2, dimension))))
    figure.savefig(io.BytesIO())
    assert legend(figure) == ["region B"]
    assert all("in B" in axes.texts[0].get_text() for axes in figure.axes)


def test_names_stay_text(caplog):
    figure = draw(scene_of(ring, names=(r"$\oops{$", "α速\U0010fffd"), title="$1 or $2^"))
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure.axes[0].get_xlabel() == r"$\oops{$"
    assert figure.axes[0].get_ylabel().endswith("<U+10FFFD>")
    assert not caplog.records


def test_pyplot_and_scikit_image_are_not_loaded():
    script = "import sys, polyimage.plots.figure\n"
    script += "print({'matplotlib.pyplot', 'skimage'} & {*sys.modules})"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
@pytest.mark.parametrize("has_inner_set", [False, True])
def test_blue_is_only_ever_the_inner_set(dimension, has_inner_set):
    reaches = (lambda points: ball(0.6)(points) >= 0) if has_inner_set else None
    figure = draw(scene_of(ball(0.9), dimension, reaches=reaches))
    figure.canvas.draw()
    red, _, blue = np.asarray(figure.canvas.buffer_rgba())[..., :3].astype(int).T
    assert ((blue - red > 45).sum() > 100) == has_inner_set
    assert (red - blue > 45).sum() > 100


def test_of_many_outputs_those_that_vary_are_drawn():
    witnesses = np.zeros((30, 12))
    witnesses[:, [3, 9, 11]] = np.random.default_rng(0).uniform(-0.3, 0.3, (30, 3))
    figure = draw(scene_of(ball(0.9), 12, witnesses=witnesses))
    labels = {label for axes in figure.axes for label in (axes.get_xlabel(), axes.get_ylabel())}
    assert labels == {"y3", "y9", "y11"}
    assert "3 of the 12 outputs" in figure.get_suptitle()
