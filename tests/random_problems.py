"""Seeded random problems over the whole language, each with points that are known to lie in S."""

from typing import NamedTuple

import numpy as np

import polyimage
from known import evaluate, image_of

POINTS = 2000
UNARY = [
    *("sin({})", "cos({})", "atan({})", "tanh({})", "exp(({})/2)", "sinh(({})/2)", "abs({})"),
    *("({})^2", "({})^3", "({})^0", "sqrt(abs({}))", "sqrt(1 + {})", "log(1/2 + ({})^2)"),
    *("acos(sin({}))", "asin(({})/3)", "tan(tanh({}))", "1/(2 + cos({}))", "0*({})"),
]
BINARY = [
    *("{} + {}", "{} - {}", "({})*({})", "({})*({})", "min({}, {})", "max({}, {})"),
    *("({})/(1 + ({})^2)", "atan2({}, 2 + abs({}))", "(3/2 + sin({}))^({})"),
]
OPTIONS = [
    *[{}] * 3,
    *[{"method": "subdivision", "tolerance": 0.02}] * 4,
    {"tolerance": 0.001},
    {"method": "lifted", "order": 2},
    {"method": "measure", "tolerance": 0.1},
]


class Case(NamedTuple):
    problem: polyimage.Problem
    options: dict
    images: np.ndarray  # of points of S, within the region


def expression(rng, names, depth):
    if depth == 0:
        name, number = rng.choice(names), f"{rng.uniform(0.1, 2):.2f}"
        return rng.choice([name, name, name, f"{number}*{name}", f"{name} - {number}", number])
    a, b, c = (expression(rng, names, rng.integers(depth)) for _ in range(3))
    kind = rng.random()
    if kind < 0.08:
        return f"if({a} {rng.choice(['<=', '>'])} 0.137, {b}, {c})"
    return rng.choice(UNARY).format(a) if kind < 0.4 else rng.choice(BINARY).format(a, b)


def implied(rng, names, values):
    """Constraints on further variables, which only equalities bound; and their values."""
    g, h = (expression(rng, names, rng.integers(3)) for _ in range(2))
    a, b = values(g), values(h)
    angle = rng.uniform(0, np.pi, POINTS)
    match rng.integers(5):
        case 0:
            return [f"z*(2 + x^2) == {g}"], {"z": a / values("2 + x^2")}
        case 1:
            root = np.sqrt(a * a / 4 + 1 / 27)
            return [f"z^3 + z == {g}"], {"z": np.cbrt(a / 2 + root) + np.cbrt(a / 2 - root)}
        case 2:
            z = a + rng.choice([-1, 1], POINTS) * np.sqrt(1 + b * b)
            return [f"(z - ({g}))^2 == 1 + ({h})^2"], {"z": z}
        case 3:
            circle = {"z": a + np.cos(angle) / 2, "w": b + np.sin(angle) / 2}
            return [f"(z - ({g}))^2 + (w - ({h}))^2 == 0.25"], circle
    arc = {"z": np.sin(a) + np.cos(angle), "w": -np.sin(angle)}
    return [f"(z - sin({g}))^2 + w^2 == 1", "w <= 0"], arc


@np.errstate(all="ignore")
def random_case(seed):
    rng = np.random.default_rng(seed)
    names, keys = ["x", "y", "u"][: rng.integers(1, 4)], {}
    lows = rng.choice([-2, -1, 0, 0.5], len(names))
    highs = lows + rng.choice([0, 0.001, 1, 2, 3], len(names), p=[0.03, 0.05, 0.32, 0.4, 0.2])
    ends = list(zip(names, lows, highs, strict=True))
    constraints = [f"{low} <= {name} <= {high:.4g}" for name, low, high in ends]
    columns = {name: rng.uniform(low, high, POINTS) for name, low, high in ends}
    if rng.random() < 0.15:
        names, columns["k"], keys["integers"] = [*names, "k"], rng.integers(-1, 3, POINTS), ["k"]
        constraints.append("-1 <= k <= 2")

    def points():
        return np.column_stack(list(columns.values())).astype(float)

    def values(text):
        return evaluate(polyimage.Problem(list(columns), [], ["x"]), text, points())

    is_feasible = np.ones(POINTS, dtype=bool)
    if rng.random() < 0.4:
        limited, limit = expression(rng, names, 2), f"{rng.uniform(0.3, 2):.3f}1"
        constraints.append(f"{limited} <= {limit}")
        is_feasible = values(limited) <= float(limit)
    kind = rng.random()
    if kind < 0.4:
        more, further = implied(rng, names, values)
        constraints, columns = constraints + more, columns | further
    names = list(columns)
    outputs = [expression(rng, names, rng.integers(1, 4)) for _ in range(rng.choice([1, 2, 2, 3]))]
    if "z" in columns:
        outputs[0] = f"z + {outputs[0]}"
    if "k" in columns:
        outputs[-1] += rng.choice([" + k", " + x^abs(k)", " + (-1)^k"])
    if rng.random() < 0.1:
        outputs[0] = rng.choice(["1e6 + {}", "1e-9*({})", "exp(1e-13*({}))"]).format(outputs[0])
    formulas = {f"f{i}": str(text) for i, text in enumerate(outputs)}
    if kind > 0.9:
        states = [name for name in names if name in ("x", "y")]
        formulas = {v: f"{v}/2 + tanh({expression(rng, names, 2)})/2" for v in states}
        keys["steps"] = int(rng.integers(2, 5))
        keys["disturbances"] = ["u"] if "u" in names and len(constraints) == len(names) else []
    size, kind = len(formulas), rng.random()
    if kind < 0.15:
        keys["goals"] = rng.choice(["min", "max"], size).tolist()
    elif kind < 0.3:
        keys["region"] = {"ball": {"center": [0] * size, "radius": 2}}
    problem = polyimage.Problem(names, constraints, formulas, name=f"random {seed}", **keys)
    images = image_of(problem, points()[is_feasible & np.isfinite(points()).all(axis=1)])
    images = images[np.isfinite(images).all(axis=1)]
    if "region" in keys:
        images = images[np.linalg.norm(images, axis=1) < 1.999]
    return Case(problem, OPTIONS[rng.integers(len(OPTIONS))], images)


def outcome(seed, time_limit):
    """How a run ends: with its status, a clear refusal, or a fault in capitals."""
    try:
        problem, options, images = random_case(seed)
        result = polyimage.approximate(problem, time_limit=time_limit, workers=1, **options)
    except polyimage.ProblemError as error:
        return "refused", str(error)
    if refusals := [text for text in (result.reason or "", *result.notes) if "checker" in text]:
        return "PROOF REFUSED", refusals[0]
    if not result.certified:
        return "the solver failed", result.reason
    # NumPy's values are rounded, which shows where the enclosure is as thin as the image.
    missed = images[~result.contains(images)]
    missed = [y for y in missed[:20] if not is_next_to(result, y)]
    return ("POINT MISSED", str(missed[0])) if missed else (result.status, "")


def is_next_to(result, point):
    room = 1e-9 * abs(point) + 1e-12
    return result.cells > 0 and any(
        all(float(low) <= y + r and y - r <= float(high) for (low, high), y, r in sides)
        and min(slacks(result, piece, point, room), default=0) >= 0
        for piece in result.pieces
        for sides in [list(zip(piece.box, point, room, strict=True))]
    )


def slacks(result, piece, point, room):
    """Each inequality's highest value on a few points within `room` of this one."""
    nearby = point + np.vstack([np.diag(room), -np.diag(room)])
    names = dict(zip(result.problem.outputs, nearby.T, strict=True))
    texts = (text.removesuffix(">= 0").replace("^", "**") for text in piece.inequalities)
    return [np.max(eval(text, {}, names)) for text in texts]


def outcome_of_questions(seed, work_limit):
    """The same for `bounds`, and for `check` on either side of the highest sampled output."""
    try:
        problem, _, images = random_case(seed)
        options = {"work_limit": work_limit, "workers": 1, "every_step": bool(problem.steps)}
        answers = [found := polyimage.bounds(problem, **options)]
        if found.certified and len(images) and found.extremes is not None:
            name, top = problem.outputs[0], images[:, 0].max()
            false = f"{name} <= {float(top - 1e-6 * abs(top) - 1e-9)!r}"
            answers.append(polyimage.check(problem, false, **options))
    except polyimage.ProblemError as error:
        return "refused", str(error)
    if refusals := [answer.reason for answer in answers if not answer.certified]:
        return "PROOF REFUSED", refusals[0]
    if len(images) and (len(answers) == 1 or answers[1].verdict == "proved"):
        return "POINT MISSED", "a false requirement was proved, or S is called empty"
    for column, own in zip(images.T, (found.extremes or {}).values(), strict=False):
        room = 1e-9 * abs(column) + 1e-12
        low, high = np.array([own["min"][0], own["max"][1]], dtype=float)
        if (column + room < low).any() or (column - room > high).any():
            return "POINT MISSED", str(own)
    return found.status, ""


def outcome_of_shapes(seed, work_limit):
    """The same for one kind of shape, from outside and from inside."""
    kind = ("box", "polytope", "ellipsoid", "polynomial")[seed % 4]
    try:
        problem, _, images = random_case(seed)
        result = polyimage.approximate(problem, tolerance=0.02, work_limit=work_limit, workers=1)
        outer = result.simplify(kind)
        # NumPy's rounding would show where an output hardly varies.
        varies = len(images) and (np.ptp(images, axis=0) > 1e-6 * abs(images[0])).all()
        if varies and not outer.contains(images[result.contains(images)]).all():
            return "POINT MISSED", kind
        inner = result.simplify(kind, which="inner")
    except polyimage.ProblemError as error:
        return "refused", str(error)
    except polyimage.ProofError as error:
        return "PROOF REFUSED", f"{kind}: {error}"
    points = np.random.default_rng(seed).uniform(
        *np.transpose(result.bounds), (5000, len(images.T))
    )
    is_within = result.contains(points[inner.contains(points)]).all() or problem.region
    return ("done", "") if is_within or problem.goals else ("SHAPE STICKS OUT", kind)
