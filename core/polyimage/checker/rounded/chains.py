"""A problem with `steps`, taken apart for `stages.py`."""

from copy import copy

from polyimage.checker.claim import Claim, Ranges
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.graph import Graph
from polyimage.checker.rounded.steps import MOST_STATES, Step
from polyimage.errors import require
from polyimage.problem.syntax.script import Script


class Chain:
    """Its steps, one by one. All but the last give the states, as inputs of the next."""

    def __init__(self, claim: Claim, frame: Ranges) -> None:
        script = Script(claim.problem)
        if script.is_every_step:
            claim = claim.for_other_outputs(len(script.observed))
        count, script.steps, names = script.steps, 1, script.variables
        states = [v for v, name in enumerate(names) if name not in script.disturbances]
        is_real = script.integers <= set(script.disturbances)
        require(count > 1 and is_real and len(states) <= MOST_STATES, "it has no stages")
        start = Graph(claim.problem, frame, script)
        script.constraints = [
            (index, relation, is_repeated)
            for index, relation, is_repeated in script.constraints
            if is_repeated
        ]
        self._claim, self._states, self._later = claim, states, Graph(claim.problem, frame, script)
        self._start = start
        region = tuple((at - scale, at + scale) for at, scale in (frame[v] for v in states))

        def to_states(graph: Graph) -> Model:
            values = graph.names | graph.results[-1]
            graph = copy(graph)
            graph.outputs = [values[names[v]] for v in states]
            return Model(claim.for_other_outputs(len(states)), graph, region)

        middle = Step(to_states(self._later), states)
        self.before_last = [Step(to_states(start), []), *[middle] * (count - 2)]

    def first(self, region: Ranges) -> Step:
        """The first step, if it gave the outputs as the last one does."""
        return Step(Model(self._claim, self._start, region), [])

    def last(self, region: Ranges) -> Step:
        """It gives the unit coordinates of this B."""
        return Step(Model(self._claim, self._later, region), self._states)
