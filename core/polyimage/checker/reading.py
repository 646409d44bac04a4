"""Run through a problem's text in its one order. Each kind of proof says what a value is."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Generic, TypeVar

from flint import fmpq

from polyimage.checker.budget import afford
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.script import OUTPUT, Script

Value = TypeVar("Value")


def exact(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


class Reading(ABC, Generic[Value]):
    place = ""  # what is being read, for messages

    def read_all(self, script: Script) -> list[Value]:
        """Returns the outputs, or what is observed of them."""
        index = {name: i for i, name in enumerate(script.variables)}
        self.names = {name: self.variable(i, False) for name, i in index.items()}
        self.inputs = {name: [value] for name, value in self.names.items()}  # at each step
        self.results: list[dict[str, Value]] = []  # of the system's map, at each step
        observed: list[Value] = []
        for step in range(script.steps):
            for name in script.disturbances if step else ():
                self.names[name] = self.variable(index[name], True)
                self.inputs[name].append(self.names[name])
            for key, name, value, is_repeated in script.definitions:
                afford()
                if is_repeated or not step:
                    self.place = f"{key}.{name}"
                    self.names[name] = self.define(name, value)
            for number, relation, is_repeated in script.constraints:
                if is_repeated or not step:
                    self.place = f"constraints[{number}]"
                    self.assume(self.read(relation.expression), relation)
            outputs = {}
            for name, value in script.outputs:
                self.place = f"map.{name}"
                outputs[name] = self.read(value)
            self.results.append(outputs)
            if script.observed and (script.is_every_step or step + 1 == script.steps):
                observed += self._observe(script, outputs)
            if step + 1 < script.steps:
                carried = enumerate(outputs.items())
                self.names |= {name: self.carry(value, step, i) for i, (name, value) in carried}
        return observed or list(outputs.values())

    def _observe(self, script: Script, outputs: dict[str, Value]) -> list[Value]:
        """After a step, a definition is of the new states. With no steps, it stays as it is."""
        names = dict(self.names)
        if script.has_steps:
            self.names |= outputs
        for key, name, value in script.observed_definitions:
            self.place = f"{key}.{name}"
            self.names[name] = self.define(name, value)
        self.names |= {OUTPUT + name: value for name, value in outputs.items()}
        values = []
        for name, value in script.observed:
            self.place = f"map.{name}"
            values.append(self.read(value))
        self.names = names
        return values

    @abstractmethod
    def variable(self, index: int, is_fresh: bool) -> Value: ...

    @abstractmethod
    def define(self, name: str, value: tree.Expression) -> Value: ...

    @abstractmethod
    def assume(self, value: Value, relation: tree.Relation) -> None: ...

    @abstractmethod
    def carry(self, value: Value, step: int, index: int) -> Value: ...

    @abstractmethod
    def read(self, node: tree.Expression) -> Value: ...
