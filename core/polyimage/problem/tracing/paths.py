"""Following `if` on a traced value, by running the function again for each side.

Each run takes one *path*. The paths' results are then joined into choices. A path on which the
code gives up, by raising an exception or by returning None or NaN, takes its points out of S.
"""

import dis
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing.conditions import negate, settled
from polyimage.problem.tracing.kinds import as_truth
from polyimage.problem.tracing.locations import is_in_a_library
from polyimage.problem.tracing.stand_ins import Condition, Traced, Truth, deciding

T = TypeVar("T")
MOST_PATHS = 128
TOO_MANY = (
    f"the code branches on traced values along more than {MOST_PATHS} paths. Write choices that "
    "are independent with np.where(a <= b, p, q), max or min. For a loop that runs until it "
    "converges, make each unknown a variable and each equation a constraint"
)


class Fork(NamedTuple, Generic[T]):
    """A side is None where the code gives up."""

    condition: Condition
    then: "Fork[T] | T | None"
    otherwise: "Fork[T] | T | None"


class Path:
    """It answers as it is told, and after that with True."""

    def __init__(self, answers: list[bool], spare: int) -> None:
        self.answers, self.conditions = list(answers), list[Condition]()
        self._most = len(answers) + spare  # each further condition opens another path
        self._known: dict[bytes, bool] = {}

    def decide(self, value: Traced) -> bool:
        truth = self.known(settled(as_truth(value)))
        if isinstance(truth, bool):
            return truth
        if len(self.conditions) == len(self.answers):
            if len(self.answers) >= self._most:
                raise InputError(TOO_MANY)
            self.answers.append(True)
        answer = self.answers[len(self.conditions)]
        self.conditions.append(truth)
        opposite = negate(truth)
        assert isinstance(opposite, Condition)
        self._known |= {truth.key: answer, opposite.key: not answer}
        return answer

    def known(self, truth: Truth) -> Truth:
        """Its value, if this path has decided it."""
        return truth if isinstance(truth, bool) else self._known.get(truth.key, truth)


def followed(run: Callable[[Path], T | None]) -> Fork[T] | T | None:
    """Raises what the code raised, if it gave up on every path."""
    spare, refusals = MOST_PATHS - 1, list[Exception]()

    def follow(given: list[bool]) -> Fork[T] | T | None:
        nonlocal spare
        path, found = Path(given, spare), None
        try:
            with deciding(path.decide):
                found = run(path)
        except Exception as error:
            if not (path.conditions and _is_deliberate(error)):
                raise
            refusals.append(error)
        if len(path.conditions) < len(given):
            raise InputError("the code takes another way when it is run again")
        spare -= len(path.answers) - len(given)
        joined: Fork[T] | T | None = found
        for depth in reversed(range(len(given), len(path.answers))):
            otherwise = follow([*path.answers[:depth], False])
            if joined is not None or otherwise is not None:
                joined = Fork(path.conditions[depth], joined, otherwise)
        return joined

    if (tree := follow([])) is None and refusals:
        raise refusals[0]
    return tree


def _is_deliberate(error: Exception) -> bool:
    """Whether the user's own `raise` or `assert` made it, and not a fault of tracing."""
    trace = error.__traceback__
    while trace is not None and trace.tb_next is not None:
        trace = trace.tb_next
    if trace is None or error.__context__ is not None or is_in_a_library(trace.tb_frame):
        return False
    return dis.opname[trace.tb_frame.f_code.co_code[trace.tb_lasti]] == "RAISE_VARARGS"
