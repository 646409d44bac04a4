"""A whole problem's text as trees: its definitions, its constraints and its steps.

A name from `parameters` or `let` stands for its expression, and so matters only where it is used.

The outputs of a problem may be *observed* from those of a system. Then `system` holds the system's
map, and `map` holds expressions in its outputs, the variables and the definitions. Such an
expression takes no point out of S: where it is not defined, it counts as -1.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from functools import reduce
from typing import Any

from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax import folding
from polyimage.problem.syntax.definedness import Rule, made_total, open_rules
from polyimage.problem.syntax.faults import InputError, quote, under
from polyimage.problem.syntax.limits import MAX_INPUTS, MAX_NODES, MAX_STEPS
from polyimage.problem.syntax.parser import parse_constraint, parse_expression
from polyimage.problem.syntax.ranges import Range, range_of, stated_bounds
from polyimage.problem.syntax.whole_powers import WholePowers

OUTPUT = "output "  # before its name in an observed tree, where a variable may have that name too
Placing = Callable[..., AbstractContextManager[None]]  # from a key and a name or an index


class Script:
    def __init__(self, problem: Mapping[str, Any], place: Placing = under) -> None:
        self.variables, self.has_steps = problem["variables"], problem.get("steps") is not None
        self.integers = set(problem.get("integers") or ())
        self.disturbances = problem.get("disturbances") or []
        self.is_every_step = "every_step" in problem  # whether the steps are all observed
        self._system = problem.get("system", problem["map"])
        # The variables that the map changes, and of which the constraints tell only the start.
        self._replaced = {name for name, _ in self._system} if self.has_steps else set()
        whole = self.integers - self._replaced
        powers = WholePowers(set(whole)) if problem.get("whole_powers") else None
        self._read(problem, place, powers)
        if powers and powers.is_used:
            # Now the bounds are known, and a base that they keep positive has a simpler power.
            powers = WholePowers(set(whole), self.ranges())
            self._read(problem, place, powers)
        self.has_whole_powers = bool(powers and powers.is_used)

    def stated_bounds(self) -> dict[str, Range]:
        """What the constraints on single names say."""
        constants: dict[str, Range] = {}
        for _, name, value, _ in self.definitions:
            if not self._kinds[name]:
                constants[name] = range_of(value, constants)
        return stated_bounds((relation for _, relation, _ in self.constraints), constants)

    def ranges(self) -> dict[str, Range]:
        """Of each name at every step, as far as those bounds show."""
        kept = set(self.variables) - self._replaced
        ranges = {name: ends for name, ends in self.stated_bounds().items() if name in kept}
        for _, name, value, _ in self.definitions:
            ranges[name] = range_of(value, ranges)
        return ranges

    def _read(self, problem: Mapping[str, Any], place: Placing, powers: WholePowers | None) -> None:
        self.raising = raising = powers.power if powers else folding.power
        pairs = [(key, *pair) for key in ("parameters", "let") for pair in problem.get(key) or ()]
        names: dict[str, tree.Expression | None] = {name: None for _, name, _ in pairs}
        names |= {name: tree.Name(name) for name in self.variables}
        # What each name depends on: True for a disturbance, and False for another variable.
        self._kinds = {name: {name in self.disturbances} for name in self.variables}
        self._uses: dict[str, set[str]] = {}
        self._size = 0
        definitions = []
        for key, name, text in pairs:
            with place(key, name):
                if names[name] is not None:
                    raise InputError(f"the name {quote(name)} is defined twice")
                value = parse_expression(text, names, raising)
                self._uses[name] = self._names_in(value)
                self._kinds[name] = self._kinds_of(self._uses[name])
                if key == "parameters" and self._kinds[name]:
                    raise InputError("a parameter is a constant; define this under 'let' instead")
            names[name] = value if isinstance(value, tree.Number) else tree.Name(name)
            definitions.append((key, name, value))
            if powers:
                powers.define(name, value)

        # What is read at every step is marked True: a disturbance's constraints, and the outputs.
        self.constraints: list[tuple[int, tree.Relation, bool]] = []
        is_repeated, self.outputs = dict[str, bool](), []

        def need(used: set[str], again: bool) -> None:
            is_repeated.update({name: again or is_repeated.get(name, False) for name in used})

        for index, text in enumerate(problem["constraints"]):
            with place("constraints", index):
                for relation in parse_constraint(text, names, raising):
                    if (
                        len(kinds := self._kinds_of(used := self._names_in(relation.expression)))
                        > 1
                    ):
                        raise InputError("a disturbance's constraints may hold no other variable")
                    self.constraints.append((index, relation, True in kinds))
                    need(used, True in kinds)
        for name, text in self._system:
            with place("map", name):
                if self.has_steps and (name not in self.variables or name in self.disturbances):
                    found = "a disturbance" if name in self.disturbances else "no variable"
                    rule = "with steps, each output replaces the variable of its name"
                    raise InputError(f"{rule}, but {quote(name)} is {found}")
                self.outputs.append((name, parse_expression(text, names, raising)))
                need(self._names_in(self.outputs[-1][1]), True)
        for _, name, _ in reversed(definitions):
            if name in is_repeated:
                need(self._uses[name], is_repeated[name])
        self.definitions = [(*d, is_repeated[d[1]]) for d in definitions if d[1] in is_repeated]
        with place("steps"):
            self.steps = self._count(parse_expression(problem.get("steps") or "1", names))
        self.observed: list[tuple[str, tree.Expression]] = []
        self.observed_definitions: list[tuple[str, str, tree.Expression]] = []
        if "system" in problem:
            self._read_observed(problem["map"], names, definitions, place)
        elif self.is_every_step:
            raise InputError("only a system can be observed at every step")

    def _read_observed(
        self,
        pairs: list[list[str]],
        names: dict[str, tree.Expression | None],
        definitions: list[tuple[str, str, tree.Expression]],
        place: Placing,
    ) -> None:
        """An output's name hides any other."""
        outputs = {name: tree.Name(OUTPUT + name) for name, _ in self.outputs}
        ranges = self.ranges()
        ranges |= {OUTPUT + name: range_of(value, ranges) for name, value in self.outputs}
        # `whole_powers` tells only of the system's own text, so here they are always allowed.
        powers = WholePowers(self.integers - self._replaced, ranges)
        for _, name, value in definitions:
            powers.define(name, value)
        for name, value in self.outputs:
            powers.define(OUTPUT + name, value)
        values, needed = {}, set[str]()
        for name, text in pairs:
            with place("observed", name):
                values[name] = parse_expression(text, names | outputs, powers.power)
                needed |= self._names_in(values[name])
        for _, name, _ in reversed(definitions):
            needed |= self._uses[name] if name in needed else set()
        self.observed_definitions = [each for each in definitions if each[1] in needed]

        rules_of: dict[str, list[Rule]] = {}
        used = needed | {name for _, name, _, _ in self.definitions}
        for _, name, value in (each for each in definitions if each[1] in used):
            ranges[name] = range_of(value, ranges)
            rules_of[name] = open_rules(value, rules_of, ranges)
        # S keeps the system's own rules; but after a step, they speak of the states before it.
        own = [value for _, value in self.outputs] + [r.expression for _, r, _ in self.constraints]
        kept = {
            r for value in own for r in open_rules(value, rules_of, ranges) if not self.has_steps
        }
        for name, value in values.items():
            with place("observed", name):
                rules = [rule for rule in open_rules(value, rules_of, ranges) if rule not in kept]
                self.observed.append((name, made_total(value, rules)))

    def _count(self, steps: tree.Expression) -> int:
        count = int(steps.value) if isinstance(steps, tree.Number) and not steps.value % 1 else 0
        if not 1 <= count <= MAX_STEPS:
            raise InputError(f"steps must be a whole number from 1 to {MAX_STEPS:,}")
        if count * self._size > MAX_NODES:
            raise InputError(f"{count:,} steps make more than {MAX_NODES:,} operations, the limit")
        if len(self.variables) + (count - 1) * len(self.disturbances) > MAX_INPUTS:
            raise InputError(f"the disturbances make more than {MAX_INPUTS:,} inputs, the limit")
        return count

    def _kinds_of(self, names: Iterable[str]) -> set[bool]:
        return reduce(set.union, (self._kinds[name] for name in names), set())

    def _names_in(self, expression: tree.Expression) -> set[str]:
        found, pending = set(), [expression]
        while pending:
            node, self._size = pending.pop(), self._size + 1
            if self._size > MAX_NODES:
                raise InputError(f"the problem has more than {MAX_NODES:,} operations, the limit")
            if isinstance(node, tree.Name):
                found.add(node.name)
            else:
                pending += tree.operands(node)
        return found
