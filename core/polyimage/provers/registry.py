"""The provers. To add one, write a subclass of `Prover` and list it here as "module:Class".

docs/architecture.md has an example. The order only breaks ties in the schedule.
"""

from pkgutil import resolve_name

from polyimage.engine.roles import Prover
from polyimage.engine.settings import Settings

PROVERS = [
    "polyimage.provers.boxes.prover:Boxes",
    "polyimage.provers.nodes.prover:Nodes",
    "polyimage.provers.patches.prover:Patches",
    "polyimage.provers.stages.prover:StageByStage",
    "polyimage.provers.local_search.prover:LocalSearch",
    "polyimage.provers.sos.prover:SumsOfSquares",
    "polyimage.provers.sos.measuring:Measuring",
]
PROVERS_OF_EXTREMES = [
    "polyimage.provers.ends.start:Start",
    "polyimage.provers.ends.points:Points",
    "polyimage.provers.ends.halving:Nodes",
    "polyimage.provers.ends.halving:Forms",
    "polyimage.provers.ends.parts:Parts",
    "polyimage.provers.ends.stages:StageByStage",
    "polyimage.provers.ends.hulls:Hulls",
    "polyimage.provers.ends.squares:Squares",
]


def provers_for(settings: Settings, of_extremes: bool = False) -> list[Prover]:
    """All of them. One that the settings rule out offers no step."""
    names = PROVERS_OF_EXTREMES if of_extremes else PROVERS
    return [resolve_name(name)(settings) for name in names]
