"""Three outputs, as a page in which they can be turned. It holds Plotly, and needs no network."""

import html
from typing import Any

import numpy as np
import plotly.io

from polyimage.plots import style
from polyimage.plots.frame import Frame
from polyimage.plots.probing import spread_out, witnesses_in_region
from polyimage.plots.scene import Array, Scene
from polyimage.plots.surface import triangles_of
from polyimage.support.files import PathLike, writing

_NODES = 48  # along each axis
_INNER = "#4f9fdc"  # deeper than in flat pictures, since it is seen through the enclosure
_CAVEAT = "The surfaces are sampled on a grid. Drag to turn, and click the legend to hide a set."
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title></head>
<body style="margin:0;height:100vh;overflow:hidden">{plot}</body></html>
"""


def write_view(scene: Scene, path: PathLike) -> None:
    frame, inner = Frame(scene), scene.inner()
    traces = [_surface(frame, scene, "enclosure", style.EDGE, 0.25 if inner else 0.5)]
    traces += [_surface(frame, inner, "inner set", _INNER, 1.0)] if inner else []
    points = spread_out(frame.from_unit(witnesses_in_region(scene)), frame.limits, bins=14)
    traces.append(_dots(points, "witnesses", style.DOT, 1.5))
    if scene.front is not None:
        traces.append(_dots(frame.from_user(scene.front.attained), "attained", style.ATTAINED, 3))
    axes = {
        f"{letter}axis": {"title": {"text": html.escape(label)}, "range": limits.tolist()}
        for letter, label, limits in zip("xyz", frame.labels, frame.limits.T, strict=True)
    }
    # Ranges of a like size are probably in one unit, as a robot's are: keep their shape.
    sides = frame.reach / frame.reach.max()
    ratio = dict(zip("xyz", sides.tolist() if sides.min() > 0.2 else [1, 1, 1], strict=True))
    title = html.escape(scene.title)
    layout = {
        "title": {"text": title, "subtitle": {"text": _CAVEAT}},
        "scene": {**axes, "aspectmode": "manual", "aspectratio": ratio},
        "margin": {"l": 0, "r": 0, "b": 0, "t": 80},
        "legend": {"x": 0.02, "y": 0.98, "itemsizing": "constant"},
    }
    plot = plotly.io.to_html(
        {"data": traces, "layout": layout},
        config={"displaylogo": False, "showSendToCloud": False},
        full_html=False,
        validate=False,
        div_id="view",
    )
    with writing(path) as file:
        file.write(_PAGE.format(title=title, plot=plot))


def _columns(points: Array, keys: str) -> dict[str, list[Any]]:
    return dict(zip(keys, points.T.tolist(), strict=True))


def _surface(frame: Frame, scene: Scene, name: str, colour: str, opacity: float) -> dict[str, Any]:
    corners = triangles_of(scene, _NODES).reshape(-1, 3)
    vertices, faces = np.unique(corners, axis=0, return_inverse=True)
    return {
        "type": "mesh3d",
        **_columns(frame.from_unit(vertices), "xyz"),
        **_columns(faces.reshape(-1, 3).astype(object), "ijk"),
        "name": name,
        "color": colour,
        "opacity": opacity,
        "showlegend": True,
        "lighting": {"ambient": 0.55, "diffuse": 0.7, "specular": 0.1},
    }


def _dots(points: Array, name: str, colour: str, size: float) -> dict[str, Any]:
    marker = {"color": colour, "size": size}
    return {
        "type": "scatter3d",
        "mode": "markers",
        "name": name,
        "marker": marker,
        **_columns(points, "xyz"),
    }
