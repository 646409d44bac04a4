"""Problems with many coupled variables, as whole commands on two workers."""

import json
import os
from pathlib import Path

import numpy as np
from running import Rows, error_of, percent, solve, timed

import polyimage
from known import ROOT
from problem.engineers_models import in_numpy
from problem.plain_reading import text_at

EXTREMES = json.loads((ROOT / "tests/cases/extremes.json").read_text())
ASKED = {  # a tolerance, and a time limit
    "r2r_dac": ("1%", 30),
    "product_range": ("1%", 30),
    "pq_feeder": ("2%", 90),
    "delta3": ("10%", 120),
    "filter_band": ("15%", 120),
    "panda7": ("25%", 120),
}


def ranges(folder: Path) -> Rows:
    yield "problem", "seconds", "bounds too wide by"
    for name, (least, greatest) in EXTREMES.items():
        summary = solve(folder, name, "--tolerance", "0.1%", command="bounds")
        own, width = summary["extremes"]["y"], greatest - least
        low, high = own["min"][0], own["max"][1]
        # The known extremes have seven digits.
        assert low <= least + 1e-6 * width and greatest - 1e-6 * width <= high, name
        yield name, f"{summary['wall']:.1f}", percent((high - low) / width - 1)


def coupled(folder: Path) -> Rows:
    yield "problem", "asked", "seconds", "true error", "proved error", "`verify`, s"
    for name, (tolerance, limit) in ASKED.items():
        summary = solve(folder, name, "--tolerance", tolerance, "--time-limit", limit)
        seconds, done = timed("verify", summary["file"])
        assert done.returncode == 0, done.stderr
        errors = error_of(name, summary), percent(summary["proved_error"])
        yield name, f"{tolerance} in {limit} s", f"{summary['wall']:.1f}", *errors, f"{seconds:.1f}"


def traced(folder: Path) -> Rows:
    """Each runs as its file and as NumPy code, with the same options."""
    yield "problem", "file: error", "work", "NumPy code: error", "work"
    for name, tolerance in (
        ("re41_car", 0.05),
        ("shower", 0.01),
        ("delta3", 0.2),
        ("panda7", 0.25),
    ):
        in_numpy(name)[0].save(folder / f"{name} traced.yaml")
        row = [name]
        for file in (name, f"{name} traced"):
            summary = solve(folder, file, "--tolerance", tolerance, "--work-limit", 40)
            row += [error_of(name, summary), f"{summary['work']:.1f}"]
        yield tuple(row)


def arms(folder: Path) -> Rows:
    """ARMS names a folder of URDF files. Beside each is a JSON file with its `tip`, its `volume`,
    and the positions `xyz` at some joint values `q`."""
    yield (
        "arm",
        "tip off by",
        "true error",
        "proved error",
        "seconds",
        "`bounds` too wide by",
        "seconds",
    )
    for path in sorted(Path(os.environ["ARMS"]).glob("*.urdf")) if "ARMS" in os.environ else ():
        known = json.loads(path.with_suffix(".json").read_text())
        miss = abs(
            text_at(polyimage.Problem.from_urdf(path, known["tip"]), known["q"]) - known["xyz"]
        )
        (folder / path.name).write_bytes(path.read_bytes())
        flags = ["--tip", known["tip"], "--time-limit", 120, "--tolerance"]
        image = solve(folder, path.name, *flags, "25%")
        found = solve(folder, path.name, *flags, "3%", command="bounds")
        ends = np.array([[*own["min"], *own["max"]] for own in found["extremes"].values()]).T
        assert image["inner_volume"] <= known["volume"] <= image["outer_volume"], path
        yield (
            path.stem,
            f"{miss.max():.0e}",
            percent(image["outer_volume"] / known["volume"] - 1),
            percent(image["proved_error"]),
            f"{image['wall']:.0f}",
            percent(((ends[3] - ends[0]) / (ends[2] - ends[1])).max() - 1),
            f"{found['wall']:.1f}",
        )
