"""Real results as decoded JSON, and the means to change them."""

import base64
import json
import zlib

import numpy as np

import polyimage

DISC = ["x^2 + y^2 <= 1"]
SQUARE = ["0 <= x <= 1", "0 <= y <= 1"]


def solve_all(cases, folder):
    path, found = folder / "result.json", {}
    for name, (problem, options) in cases.items():
        polyimage.approximate(polyimage.Problem(**problem), workers=1, **options).save(path)
        found[name] = json.loads(path.read_text(encoding="utf-8"))
    return found


def encode(rows, kind):
    numbers = np.array(rows, f"<{kind}").reshape(len(rows), -1).T.copy()
    planes = numbers.reshape(-1, 1).view("u1").T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()
