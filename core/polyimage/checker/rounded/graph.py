"""The problem as a graph of shared nodes, which is never multiplied out.

A quantity is an exact linear combination of nodes, held as a `Poly` whose variables are node
numbers. Nodes 0 to n - 1 are the inputs u, with x = origin + scale·u. Later inputs are fresh
disturbances, and the side that each `if` takes. Each other node is an operation on nodes.
"""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from functools import reduce
from math import comb, prod
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpz

from polyimage.checker.budget import afford_exact
from polyimage.checker.claim import Data, Ranges
from polyimage.checker.exact.polynomial import Poly, natural
from polyimage.checker.functions import apply, precisely
from polyimage.checker.reading import Reading, exact
from polyimage.errors import ProofError, require
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.script import Script

FAR = 2**12  # a constant that is this many times its value's slopes is multiplied out
MOST_EXPANDED = 12  # the highest power that is multiplied out for that, or given a spacing
LONGEST_SPACING = 60  # bits: a finer one is lost in the rounding of doubles


class Node(NamedTuple):
    """
    operation   detail                  operands
    input
    sum         the `Poly`              its variables
    times, max                          two
    power       the exponent            the base
    call        the function's name     the argument
    choice                              the condition, the side, the value if it holds, the other
    carry       a `Carry`               a state's value after a step
    """

    operation: str
    detail: Any
    operands: tuple[int, ...]


class Carry(NamedTuple):
    step: int
    state: int


class Need(NamedTuple):
    """For all to be defined, the value must be ">=", ">" or "!=" 0.

    The kind "jump" needs nothing, but says that f may be discontinuous where the value is 0.
    """

    kind: str
    value: Poly


class Branch(NamedTuple):
    """An expression with its own needs, which count only where it is used."""

    value: Poly
    needs: dict[Need, None]


INPUT = Node("input", None, ())


class Graph(Reading[Poly]):
    def __init__(self, problem: Data, frame: Ranges, script: Script | None = None) -> None:
        script = script or Script(problem)
        require(len(frame) == len(script.variables) and all(s > 0 for _, s in frame), "bad frame")
        self.nodes: list[Node] = [INPUT] * len(frame)
        self.integers = {i for i, name in enumerate(script.variables) if name in script.integers}
        require(all(frame[i][0].q == frame[i][1] == 1 for i in self.integers), "bad frame")
        self.frame, self.steps, self.states = frame, script.steps, len(script.outputs)
        self.sides: dict[int, int] = {}  # by the node of the condition
        self.constants: dict[int, arb] = {}
        self.inequalities: dict[Poly, bool] = {}  # each is >= 0; is it strict?
        self.equalities: list[Poly] = []
        self.needs: dict[Need, None] = {}  # a set that keeps its order
        self._needs_of: dict[str, dict[Need, None]] = {}
        self._spacings: dict[int, fmpq] = {}  # of the nodes that are built from integers alone
        self._numbers: dict[Node, int] = {}
        with precisely():
            self.outputs = self.read_all(script)

    def fork(self) -> "Graph":
        """A copy whose nodes can be changed, and added to, without touching these."""
        fork = copy(self)
        for name, part in vars(self).items():
            if isinstance(part, list | dict | set):
                setattr(fork, name, copy(part))
        return fork

    def variable(self, index: int, is_fresh: bool) -> Poly:
        number = self.new_input() if is_fresh else index
        if index in self.integers:
            self.integers.add(number)
        origin, scale = self.frame[index]
        return Poly.variable(number) * scale + origin

    def define(self, name: str, value: tree.Expression) -> Poly:
        result, self._needs_of[name] = self._apart(value)
        return result

    def assume(self, value: Poly, relation: tree.Relation) -> None:
        if value.variables and value.variables <= self.integers:
            # Between whole values, a bound can move to halfway: then rounding cannot matter.
            value *= reduce(fmpz.lcm, (c.q for m, c in value.terms.items() if m))
            for each in [value, -value] if relation.is_equality else [value]:
                whole = each.constant.ceil() - 1 if relation.is_strict else each.constant.floor()
                self.inequalities[each - each.constant + whole + fmpq(1, 2)] = False
        elif relation.is_equality:
            self.equalities.append(value)
        else:
            if value:  # scaled, so that a repeat or an opposite is recognised
                value *= 1 / abs(value.terms[max(value.terms)])
            is_strict = relation.is_strict or self.inequalities.get(value, False)
            if not is_strict and self.inequalities.get(-value) is False:
                del self.inequalities[-value]
                self.equalities.append(value)
            else:
                self.inequalities[value] = is_strict

    def carry(self, value: Poly, step: int, index: int) -> Poly:
        return self._apply("carry", Carry(step, index), value)

    def solve(self, variable: int, equality: int) -> None:
        """Make an input a node, defined by an equality. A circle is refused on evaluation."""
        is_free = variable < len(self.frame) and variable not in self.integers
        require(self.nodes[natural(variable)] == INPUT and is_free, "an input is not free")
        value = self.equalities[natural(equality)].solved_for(variable)
        if value is None:
            raise ProofError("an equality cannot be solved for its variable")
        self.nodes[variable] = Node("sum", value, tuple(sorted(value.variables)))
        self.equalities = [
            each.substitute({variable: value}) if ((variable, 1),) in each.terms else each
            for each in self.equalities
        ]

    def node(self, value: Poly) -> int:
        """The number of a node that has this value. It is made if there is none."""
        if list(value.terms.values()) == [1] and value.variables:
            return min(value.variables)
        return self._shared("sum", value, *sorted(value.variables))

    def value_of(self, number: int) -> Poly:
        """A sum's terms, or any other node as its own single term."""
        node = self.nodes[number]
        return node.detail if node.operation == "sum" else Poly.variable(number)

    def spacing(self, value: Poly) -> fmpq:
        """A number of which the value is always a whole multiple, or 0 if none is known."""
        units = [value.constant] if value.constant else []
        for v in value.variables:
            unit = fmpq(1) if v in self.integers else self._spacings.get(v)
            if unit is None:
                return fmpq(0)
            units.append(value.terms[((v, 1),)] * unit)
        return _common_unit(units)

    def _spacing_of(self, node: Node) -> fmpq:
        operation, detail, operands = node
        if operation == "sum":
            return self.spacing(detail)
        units = [self.spacing(Poly.variable(v)) for v in operands]
        if operation == "times":
            return units[0] * units[1]
        if operation == "power" and detail.denominator == 1 and 0 < detail <= MOST_EXPANDED:
            return units[0] ** detail.numerator
        if operation in ("max", "carry", "choice"):  # it is one of its last two operands
            return _common_unit(units[-2:]) if all(units[-2:]) else fmpq(0)
        return fmpq(0)

    def constant_part(self, value: Poly) -> arb:
        """Call it within `precisely`."""
        known = (
            self.constants[v] * arb(value.terms[((v, 1),)])
            for v in value.variables
            if v in self.constants
        )
        return sum(known, arb(value.constant))

    def power(self, base: Poly, exponent: Fraction) -> Poly:
        scale, k = fmpq(1), exponent.numerator
        if exponent.denominator % 2 == 0:
            self.needs[Need(">=", base)] = None
        if exponent.denominator == 1 and base.variables:
            afford_exact(1, abs(k) * base.bits)
            if 1 < k <= MOST_EXPANDED and _is_nearly_constant(base):
                rest, c = base - base.constant, base.constant
                return Poly.sum(
                    self.power(rest, Fraction(i)) * (comb(k, i) * c ** (k - i))
                    for i in range(k + 1)
                )
            scale, base = factored(base)
        if k < 0:
            self.needs[Need("!=", base)] = None
        if exponent == 0 or exponent == 1:
            return base * scale if k else Poly.of(1)
        return self._apply("power", exponent, base) * scale**k

    def read(self, node: tree.Expression) -> Poly:
        match node:
            case tree.Number(value):
                return Poly.of(exact(value))
            case tree.Name(name):
                self.needs |= self._needs_of.get(name, {})
                return self.names[name]
            case tree.Sum(terms):
                return Poly.sum([self.read(term) for term in terms])
            case tree.Product(factors):
                return self._product([self.read(factor) for factor in factors])
            case tree.Quotient(above, below):
                return self.read(tree.Product((above, tree.Power(below, Fraction(-1)))))
            case tree.Power(base, exponent):
                return self.power(self.read(base), exponent)
            case tree.Abs(argument):
                inner = self.read(argument)
                return self._fold("max", [inner, -inner])
            case tree.Max(arguments):
                return self._fold("max", [self.read(each) for each in arguments])
            case tree.Min(arguments):
                return -self._fold("max", [-self.read(each) for each in arguments])
            case tree.Call(function, argument):
                inner = self.read(argument)
                if function == "log":
                    self.needs[Need(">", inner)] = None
                return self._apply("call", function, inner)
            case tree.Choice(condition, then, otherwise):
                return self._choice(self.read(condition), self._apart(then), self._apart(otherwise))

    def _apart(self, node: tree.Expression) -> Branch:
        outer, self.needs = self.needs, {}
        value = self.read(node)
        own, self.needs = self.needs, outer
        return Branch(value, own)

    def _choice(self, condition: Poly, then: Branch, otherwise: Branch) -> Poly:
        """Its side is an input, 1 or 0, so that a box can be cut in two along a jump."""
        if (number := self.node(condition)) not in self.sides:
            self.sides[number] = self.new_input()

        def chosen(a: Poly, b: Poly) -> Poly:
            return self._apply("choice", None, condition, Poly.variable(self.sides[number]), a, b)

        self.needs[Need(">=", chosen(condition, -condition))] = None  # ties the side to the sign
        self.needs[Need("jump", condition)] = None
        # On the other side a branch's need becomes 1, which meets a need of every kind.
        for need in then.needs:
            self.needs[Need(need.kind, chosen(need.value, Poly.of(1)))] = None
        for need in otherwise.needs:
            self.needs[Need(need.kind, chosen(Poly.of(1), need.value))] = None
        return chosen(then.value, otherwise.value)

    def new_input(self) -> int:
        self.nodes.append(INPUT)
        return len(self.nodes) - 1

    def _shared(self, operation: str, detail: Any, *operands: int) -> int:
        node = Node(operation, detail, operands)
        if node in self._numbers:
            return self._numbers[node]
        number = len(self.nodes)
        is_smooth = operation in ("sum", "times", "power", "call")
        if is_smooth and all(v in self.constants for v in operands):
            with precisely():
                ball = self._constant_value(node)
                if abs(ball) < 1e300:
                    self.constants[number] = ball
        if self.integers:
            unit = self._spacing_of(node)
            if unit and unit.height_bits() < LONGEST_SPACING:
                self._spacings[number] = unit
        self._numbers[node] = number
        self.nodes.append(node)
        return number

    def _constant_value(self, node: Node) -> arb:
        if node.operation == "sum":
            return self.constant_part(node.detail)
        values = [self.constants[v] for v in node.operands]
        if node.operation == "times":
            return values[0] * values[1]
        if node.operation == "call":
            return apply(node.detail, values[0])
        return values[0] ** arb(exact(node.detail))

    def _apply(self, operation: str, detail: Any, *values: Poly) -> Poly:
        return Poly.variable(self._shared(operation, detail, *map(self.node, values)))

    def _fold(self, operation: str, values: Sequence[Poly]) -> Poly:
        if len(values) == 1:
            return values[0]
        numbers = [self.node(value) for value in values]
        return Poly.variable(
            reduce(lambda a, b: self._shared(operation, None, *sorted((a, b))), numbers)
        )

    def _product(self, factors: Sequence[Poly]) -> Poly:
        for i, near in enumerate(factors):
            if len(factors) > 1 and _is_nearly_constant(near):
                others = self._product([*factors[:i], *factors[i + 1 :]])
                return others * near.constant + self._product([near - near.constant, others])
        parts = [factored(factor) for factor in factors]
        scale = prod(own for own, _ in parts)
        counts = Counter(rest for _, rest in parts if rest.variables)
        powers = [self.power(base, Fraction(count)) for base, count in counts.items()]
        return (self._fold("times", powers) if powers else Poly.of(1)) * scale


def factored(value: Poly) -> tuple[fmpq, Poly]:
    """As a number, times a combination whose largest coefficient on a node is 1."""
    if not value.variables:
        return value.constant, Poly.of(1)
    scale = _largest_slope(value)
    return scale, value if scale == 1 else value * (1 / scale)


def _largest_slope(value: Poly) -> fmpq:
    return max((c for monomial, c in sorted(value.terms.items()) if monomial), key=abs)


def _common_unit(numbers: Sequence[fmpq]) -> fmpq:
    """The greatest number of which they are all whole multiples; 1 if there are none."""
    numerator = reduce(fmpz.gcd, (each.p for each in numbers), fmpz(0))
    return fmpq(numerator or 1, reduce(fmpz.lcm, (each.q for each in numbers), fmpz(1)))


def _is_nearly_constant(value: Poly) -> bool:
    """Such a factor's constant is multiplied out exactly, or doubles would lose the rest."""
    return bool(value.variables) and abs(value.constant) > FAR * abs(_largest_slope(value))
