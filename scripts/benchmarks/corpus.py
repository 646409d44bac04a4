"""Every published problem that we have, at one tolerance and one limit on work.

The figures of each problem are saved, so that a later run can be compared with them.
"""

import json
import math
import statistics
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path

from running import Rows, percent, solve, true_volume

from known import FILES, ROOT

FLAGS = ("--tolerance", "1%", "--work-limit", 60)
SIDE_BY_SIDE = 2  # runs, each with one worker
FIELDS = {
    name: "the paper" if path.parent.name == "example" else path.parent.name
    for name, path in FILES.items()
    if path.parent.name != "awkward"
} | dict.fromkeys(("discs10", "discs100"), "mathematics")
SAVED = ROOT / "out" / "corpus.json"


@dataclass(frozen=True)
class Figures:
    seconds: float  # of the whole command
    work: float | None
    met: str  # "proved", "estimated", "no" or "refused"
    error: float | None  # against the true volume where that is known; else as estimated
    proved_error: float | None

    @property
    def is_met(self) -> bool:
        return self.met in ("proved", "estimated")


def measure(folder: Path, name: str, *flags: object) -> Figures:
    summary = solve(folder, name, *flags, "--workers", 1)
    if summary["status"] == "refused":
        return Figures(summary["wall"], None, "refused", None, None)
    assert summary["certified"], f"{name} is not certified"
    errors = (summary[key] for key in ("gap", "volume_error", "flat_share"))
    error = next((each for each in errors if each is not None), None)
    if (volume := true_volume(name)) and summary["gap"] is None:
        # Some of the known volumes are good only to 2%.
        assert summary["inner_volume"] < 1.02 * volume < 1.04 * summary["outer_volume"], name
        error = summary["volume"] / volume - 1
    return Figures(
        summary["wall"],
        summary.get("work"),
        summary["tolerance_met"],
        error,
        summary["proved_error"],
    )


def measure_all(folder: Path, *flags: object) -> dict[str, Figures]:
    with ThreadPoolExecutor(SIDE_BY_SIDE) as pool:
        found = pool.map(lambda name: measure(folder, name, *flags), FIELDS)
        return dict(zip(FIELDS, found, strict=True))


def corpus(folder: Path) -> Rows:
    figures = measure_all(folder, *FLAGS)
    SAVED.parent.mkdir(exist_ok=True)
    SAVED.write_text(json.dumps({name: asdict(each) for name, each in figures.items()}, indent=1))
    return by_field(figures)


def no_options(folder: Path) -> Rows:
    figures = measure_all(folder)
    yield from by_field(figures)
    slowest = max(figures, key=lambda name: figures[name].seconds)
    yield f"the slowest: {slowest}", "", "", "", "", f"{figures[slowest].seconds:.1f}"


def by_field(figures: dict[str, Figures]) -> Rows:
    yield "field", "problems", "proved", "estimated", "not met", "seconds, geometric mean"
    for field in [*dict.fromkeys(FIELDS.values()), "all"]:
        own = {name: each for name, each in figures.items() if field in (FIELDS[name], "all")}
        missed = [name for name, each in own.items() if not each.is_met]
        yield (
            field,
            len(own),
            *(sum(each.met == kind for each in own.values()) for kind in ("proved", "estimated")),
            len(missed) if field == "all" else ", ".join(missed),
            f"{statistics.geometric_mean(each.seconds for each in own.values()):.1f}",
        )


def compare(before: Path, after: Path) -> Rows:
    """Two saved runs: the problems that changed much, and the ratio of the times."""
    old, new = (
        {name: Figures(**each) for name, each in json.loads(path.read_text()).items()}
        for path in (before, after)
    )
    yield "problem", "tolerance met", "error", "proved error", "seconds"
    ratios = {name: new[name].seconds / old[name].seconds for name in old if name in new}
    for name, ratio in ratios.items():
        a, b = old[name], new[name]
        if a.met != b.met or not a.is_met or abs(math.log(ratio)) > math.log(1.5):
            yield (
                name,
                f"{a.met} → {b.met}",
                f"{percent(a.error)} → {percent(b.error)}",
                f"{percent(a.proved_error)} → {percent(b.proved_error)}",
                f"{a.seconds:.1f} → {b.seconds:.1f}",
            )
    met = (sum(figures[name].is_met for name in ratios) for figures in (old, new))
    yield (
        "all",
        "{} → {}".format(*met),
        "",
        "",
        f"× {statistics.geometric_mean(ratios.values()):.2f}",
    )
