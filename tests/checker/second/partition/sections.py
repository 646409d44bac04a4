"""A graph of one step, taken apart at its sections into the steps of a proof by stages."""

from functools import cache

from sympy import QQ
from sympy.polys.matrices import DomainMatrix

from checker.second.partition.graph import combine, factored
from checker.second.partition.rows import Rows
from checker.second.partition.sums import operands
from checker.second.reading import natural

NO_STAGE = -1  # of a constant


def sections(rows, entries):
    """The rows of each step."""
    assert rows.graph.steps == 1 and not rows.sides, "no sections"
    layers, steps, before = Layers(rows, entries), [], []
    for stage in range(layers.last):
        after = layers.states_after(stage)
        assert 1 <= len(after) <= 3, "no states, or too many"
        steps.append(Step(layers, stage, before, after))
        before = after
    return [*steps, Step(layers, layers.last, before, rows.units)]


class Layers:
    def __init__(self, rows, entries):
        assert len(entries) == len(rows.columns), "not an entry for each column"
        self.rows, self.last = rows, max(map(natural, entries))
        self.stages = dict(zip(rows.columns, entries, strict=True))  # of the nodes that count
        relations = [*rows.written, *rows.equalities, *(value for value, _ in rows.graph.needs)]
        for value in relations + rows.outputs:
            self.stage_of(value)
        self.operations = [v for v in sorted(self.stages) if rows.nodes[v][0] != "input"]
        self.readings = [  # (stage, value)
            (self.stages[node], operand)
            for node in self.operations
            for operand in sorted(operands(rows, node), key=rows.graph.met.get)
        ]
        self.readings += [(self.stage_of(value), value) for value in relations]
        self.readings += [(self.last, value) for value in rows.outputs]

    def stage_of(self, value):
        """An input with no column is only bounded, so its stage does not matter."""
        for node, _ in value:
            if node not in self.stages:
                below = map(self.stage_of, operands(self.rows, node))
                self.stages[node] = max(below, default=NO_STAGE)
        return max((self.stages[node] for node, _ in value), default=NO_STAGE)

    def flat(self, value):
        """With each solved input replaced by its terms."""
        solved = self.rows.solved
        return combine(*((c, self.flat(solved[v]) if v in solved else ((v, 1),)) for v, c in value))

    def part(self, value, stage):
        return tuple((v, c) for v, c in self.flat(value) if NO_STAGE < self.stages[v] <= stage)

    def states_after(self, stage):
        states = []
        for reader, value in self.readings:
            part = self.part(value, stage)
            if reader > stage and part and weights_of(part, states) is None:
                states.append(factored(part)[1])
        return states


def weights_of(part, states):
    """Those that sum these independent states to the part, or None if there are none."""
    columns = [dict(value) for value in (*states, part)]
    table = [[QQ(own.get(v, 0)) for own in columns] for v in set().union(*columns)]
    reduced, pivots = DomainMatrix(table, (len(table), len(columns)), QQ).rref()
    return None if len(states) in pivots else [row[-1] for row in reduced.to_list()[: len(states)]]


class Step(Rows):
    """One stage. `before` has the states that it reads, and `results` its first rows."""

    def __init__(self, layers, stage, before, results):
        whole = layers.rows
        self.graph, self.solved, self.sides = whole.graph, {}, []
        fresh = [self.graph.input(False) for _ in before]
        self.states = [node for ((node, _),) in fresh]

        def rewritten(value):
            part = layers.part(value, stage - 1)
            weights = zip(weights_of(part, before), fresh, strict=True) if part else ()
            return combine((1, layers.flat(value)), (-1, part), *weights)

        def own(values):
            return [rewritten(value) for value in values if layers.stage_of(value) == stage]

        self.units = list(map(rewritten, results))
        # A stage takes its inequalities weakly.
        self.inequalities = dict.fromkeys(own(g for g in whole.stated if g != whole.round), False)
        if whole.round and stage == layers.last:
            self.inequalities[self.in_ball()] = False
        self.equalities = own(whole.equalities)
        self.nodes = list(self.graph.nodes)
        for node in layers.operations:
            if layers.stages[node] == stage:
                operation, detail, *below = self.nodes[node]
                self.nodes[node] = (operation, detail, *map(rewritten, below))
        self.inputs_of = cache(self.inputs_of)
        self.find_bounds()
        rows = [*self.units, *self.inequalities, *self.equalities]
        self.columns = sorted(set().union(*map(self.inputs_of, rows)))
