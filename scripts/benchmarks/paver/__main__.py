"""Bracket a problem's area with Codac, on one thread: `paver FILE TOLERANCE`. Prints JSON.

It paves ever more finely until outer/inner - 1 is within the tolerance.
It writes no proof and no picture.
"""

import json
import sys
from functools import partial
from pathlib import Path

import codac
import yaml
from forms import by_edge, by_separator, by_stages
from system import System, read, relations_of

# Where a problem is best solved by another form than its edge.
FORMS = {
    "discs10": by_stages,
    "projection": partial(
        by_separator,
        constraints=[
            "y1^2 + y2^2 + x3^2 <= 1",
            "(y1 + 1/2)^2 + y2^2 >= 1/4",
            "(y1 - 1/2)^4 + y2^4 >= 1/9",
        ],
        hidden="x3",
    ),
    "rpr2_workspace": partial(
        by_separator, constraints=["9 <= (y1 + 4)^2 + y2^2 <= 225", "9 <= (y1 - 4)^2 + y2^2 <= 225"]
    ),
}

path, tolerance = Path(sys.argv[1]), float(sys.argv[2])
problem = yaml.safe_load(path.read_text())
codac.set_nb_threads(1)
system = System(
    list(map(read, problem["variables"])),
    relations_of(problem["constraints"]),
    list(map(read, problem["map"].values())),
)
areas, step = FORMS.get(path.stem, by_edge)(system), 0.04
while True:
    inner, outer = areas(step)
    if outer <= inner * (1 + tolerance):
        break
    # The gap falls in proportion to the step, once there is an inner set to speak of.
    step *= min(max(0.93 * tolerance * inner / (outer - inner), 0.12), 0.8) if inner else 0.4
print(json.dumps({"inner": inner, "outer": outer}))
