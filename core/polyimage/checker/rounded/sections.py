"""A graph, taken apart for `stages.py` at sections through which few values pass.

Each input enters at some stage, and a node belongs to the latest stage among its operands. Later
stages read the nodes up to stage k only within sums. The parts of those sums that lie in these
nodes span a linear space, and a basis of it is the *states* of stage k. In an arm they are the
three coordinates of the tip, as seen from one joint.

This is sound for any choice of stages. At a point of S, give each step the values that its states
have there. Its nodes and constraints then have their true values too, and so have its results.
"""

from typing import NamedTuple

from flint import fmpq, fmpq_mat

from polyimage.checker.budget import afford, afford_exact
from polyimage.checker.claim import Claim, Ranges
from polyimage.checker.exact.polynomial import Poly, natural
from polyimage.checker.rounded.evaluator import Model, plain_model
from polyimage.checker.rounded.graph import INPUT, Graph, Need, factored
from polyimage.checker.rounded.instructions import in_order_of_evaluation, operands_below
from polyimage.checker.rounded.steps import MOST_STATES, Step
from polyimage.errors import require

CONSTANT = -1  # the stage of a node that depends on no input


class Section(NamedTuple):
    states: list[Poly]
    weights: dict[Poly, list[fmpq]]  # for each scaled part of a sum: its weight on each state


class Layers:
    """The graph's nodes by their stages. `entries` gives the stage of each input."""

    def __init__(self, graph: Graph, entries: dict[int, int]) -> None:
        # In a branch that is not taken, a state might have no value.
        require(graph.steps == 1 and not graph.sides, "it has no stages")
        self.graph, self.count = graph, 1 + max(map(natural, entries.values()))
        relations = [*graph.inequalities, *graph.equalities, *(need.value for need in graph.needs)]
        roots = [v for value in graph.outputs + relations for v in value.variables]
        operands = operands_below(graph, roots)
        self._stages = dict.fromkeys(graph.constants, CONSTANT)
        for v in in_order_of_evaluation(operands):
            own = [self._stages[each] for each in operands[v]]
            is_input = graph.nodes[v] == INPUT
            self._stages[v] = entries.get(v, 0) if is_input else max(own, default=CONSTANT)
        self._operations = [
            v
            for v in sorted(operands.keys() - graph.constants.keys())
            if graph.nodes[v].operation not in ("input", "sum")
        ]
        # Every sum that is read, with the stage that reads it.
        self._readings = [
            (self._stages[v], self._flat(graph.value_of(operand)))
            for v in self._operations
            for operand in graph.nodes[v].operands
        ]
        self._readings += [(self._stage_of(value), self._flat(value)) for value in relations]
        self._readings += [(self.count - 1, self._flat(value)) for value in graph.outputs]

    def _stage_of(self, value: Poly) -> int:
        return max((self._stages[v] for v in value.variables), default=CONSTANT)

    def _flat(self, value: Poly) -> Poly:
        """With each solved variable replaced by its terms."""
        solved = [v for v in value.variables if self.graph.nodes[v].operation == "sum"]
        return value.substitute({v: self._flat(self.graph.value_of(v)) for v in solved})

    def _part(self, value: Poly, stage: int) -> Poly:
        """Its terms in the nodes up to this stage."""
        terms = value.terms.items()
        return Poly((m, c) for m, c in terms if m and CONSTANT < self._stages[m[0][0]] <= stage)

    def section_after(self, stage: int) -> Section:
        """The states are the first parts that are independent of those before them."""
        afford()
        later = (self._part(value, stage) for reader, value in self._readings if reader > stage)
        parts = list(dict.fromkeys(factored(part)[1] for part in later if part))
        if not parts:
            return Section([], {})
        terms = sorted({monomial for part in parts for monomial in part.terms})
        afford_exact(len(terms) * len(parts) ** 2, max(part.bits for part in parts))
        table = fmpq_mat([[part.terms.get(term, 0) for part in parts] for term in terms])
        reduced, rank = table.rref()
        rows = reduced.tolist()[:rank]
        states = [next(part for part, c in zip(parts, row, strict=True) if c) for row in rows]
        return Section(states, {part: [row[j] for row in rows] for j, part in enumerate(parts)})

    def graph_of(self, stage: int, before: Section, results: list[Poly]) -> tuple[Graph, list[int]]:
        """This stage alone, and its inputs that stand for the states of the section before it."""
        whole, own = self.graph, self.graph.fork()
        states = [own.new_input() for _ in before.states]

        def rewritten(value: Poly) -> Poly:
            value = self._flat(value)
            if not (part := self._part(value, stage - 1)):
                return value
            scale, scaled = factored(part)
            weights = zip(states, before.weights[scaled], strict=True)
            return value - part + Poly.sum(Poly.variable(v) * (c * scale) for v, c in weights)

        def is_own(value: Poly) -> bool:
            return self._stage_of(value) == stage

        for v in self._operations:
            if self._stages[v] == stage:
                operands = (rewritten(whole.value_of(each)) for each in whole.nodes[v].operands)
                own.nodes[v] = whole.nodes[v]._replace(operands=tuple(map(own.node, operands)))
        own.frame, own.outputs = (), list(map(rewritten, results))
        own.inequalities = {rewritten(g): s for g, s in whole.inequalities.items() if is_own(g)}
        own.equalities = [rewritten(h) for h in whole.equalities if is_own(h)]
        own.needs = {Need(kind, rewritten(v)): None for kind, v in whole.needs if is_own(v)}
        return own, states


class Sections:
    """The steps from one section to the next. All but the last give the states."""

    def __init__(self, claim: Claim, graph: Graph, entries: dict[int, int]) -> None:
        layers, before = Layers(graph, entries), Section([], {})
        require(1 < layers.count <= len(entries), "it has no stages")
        self.before_last: list[Step] = []
        for stage in range(layers.count - 1):
            after = layers.section_after(stage)
            size = len(after.states)
            require(0 < size <= MOST_STATES, "a stage has no states, or too many")
            own, states = layers.graph_of(stage, before, after.states)
            model = plain_model(claim, own, own.outputs)
            self.before_last.append(Step(model, states))
            before = after
        self._claim = claim
        self._graph, self._states = layers.graph_of(layers.count - 1, before, graph.outputs)

    def last(self, region: Ranges) -> Step:
        """It gives the unit coordinates of this B."""
        return Step(Model(self._claim, self._graph, region), self._states)
