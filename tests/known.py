"""Problems whose images are known, and truth about them that owes nothing to polyimage."""

import json
from functools import cache, reduce
from pathlib import Path

import numpy as np
import pytest

import polyimage

ROOT = Path(__file__).parent.parent
VOLUMES = json.loads((ROOT / "tests/cases/volumes.json").read_text())
EXAMPLES = ["ball_image", "projection", "pareto", "pareto_zoom", "min_map"]
FILES = {
    path.stem: path
    for folder in ("conf/example", "tests/cases")
    for path in sorted((ROOT / folder).rglob("*.yaml"))
}
DISC = ["x^2 + y^2 <= 1"]
SQUARE = ["-1 <= x <= 1", "-1 <= y <= 1"]
FUNCTIONS = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2")},
    "log": np.log,
    "pi": np.pi,
    "where": np.where,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}


def case(name):
    if name.startswith("discs"):
        return discs(int(name.removeprefix("discs")))
    return polyimage.load_problem(FILES[name])


def discs(variables):
    """The mean of points in unit discs, whose image is the unit disc."""
    count = variables // 2
    means = [f"({' + '.join(f'{v}{i}' for i in range(count))})/{count}" for v in "ab"]
    return polyimage.Problem(
        name=f"discs{variables}",
        variables=[f"{v}{i}" for i in range(count) for v in "ab"],
        constraints=[f"a{i}^2 + b{i}^2 <= 1" for i in range(count)],
        map=dict(zip(["y1", "y2"], means, strict=True)),
    )


def problem(variables, constraints, outputs, **more):
    names = {f"f{i}": text for i, text in enumerate(outputs)}
    return polyimage.Problem(
        variables=variables.split(), constraints=constraints, map=names, **more
    )


@cache
def solved(name, method, order, **options):
    return polyimage.approximate(case(name), method, order, **options)


def evaluate(problem, text, points):
    """By Python's own reading of the text."""
    values = dict(zip(problem.variables, np.asarray(points).T, strict=True))
    with np.errstate(all="ignore"):
        for name, own in [*problem.parameters.items(), *problem.let.items(), (None, text)]:
            values[name] = eval(own.replace("^", "**").replace("if(", "where("), FUNCTIONS | values)
        return values[None] + np.zeros(len(points))


def image_of(problem, points):
    """A disturbance keeps its first value."""
    points = np.array(points, dtype=float)
    for _ in range(problem.steps or 1):
        images = np.column_stack([evaluate(problem, t, points) for t in problem.map.values()])
        if problem.steps:
            points[:, [problem.variables.index(name) for name in problem.outputs]] = images
    return images


def violation(problem, points):
    worst = np.zeros(len(points))
    for text in problem.constraints:
        sign = next(sign for sign in ("<=", ">=", "==") if sign in text)
        sides = [evaluate(problem, side, points) for side in text.split(sign)]
        for step in np.diff(sides, axis=0):
            worst = np.maximum(worst, {"<=": -step, ">=": step, "==": abs(step)}[sign])
    return worst


def image_points(problem, low, high, count=40_000):
    """Points of f(S), from a box around S. Those on the box's faces reach the image's boundary."""
    unit = np.random.default_rng(0).uniform(-0.05, 1.05, (count, len(problem.variables)))
    points = np.add(low, np.subtract(high, low) * unit.clip(1e-12, 1 - 1e-12))
    images = image_of(problem, points[violation(problem, points) <= 0])
    images = images[np.isfinite(images).all(axis=1)]
    if problem.region is not None:
        region = problem.region
        scaled = (images - np.array(region.center, float)) / np.array(region.radii, float)
        images = images[np.linalg.norm(scaled, np.inf if region.kind == "box" else 2, axis=1) < 1]
    return images


def assert_encloses(result, low, high):
    points = image_points(result.problem, low, high)
    assert result.certified, result.reason
    assert len(points) >= 20
    assert result.contains(points).all()


def document_of(result, folder):
    result.save(folder / "result.json")
    return json.loads((folder / "result.json").read_text())


def assert_refused(document, folder):
    (folder / "changed.json").write_text(json.dumps(document))
    with pytest.raises(polyimage.ProofError):
        polyimage.verify(folder / "changed.json")
