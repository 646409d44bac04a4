"""Problems with many coupled variables, as whole commands on two workers."""

import json
from pathlib import Path

from running import Rows, error_of, percent, solve, timed

from known import ROOT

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
