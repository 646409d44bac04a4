"""Run through a problem's text in its one order. Each kind of proof says what a value is."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Generic, TypeVar

from flint import fmpq

from polyimage.checker.budget import afford
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.script import Script

Value = TypeVar("Value")


def exact(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


class Reading(ABC, Generic[Value]):
    place = ""  # what is being read, for messages

    def read_all(self, script: Script) -> list[Value]:
        """Returns the outputs."""
        index = {name: i for i, name in enumerate(script.variables)}
        self.names = {name: self.variable(i, False) for name, i in index.items()}
        for step in range(script.steps):
            for name in script.disturbances if step else ():
                self.names[name] = self.variable(index[name], True)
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
            if step + 1 < script.steps:
                carried = enumerate(outputs.items())
                self.names |= {name: self.carry(value, step, i) for i, (name, value) in carried}
        return list(outputs.values())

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
