"""What the loop asks of a prover and of a question."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from polyimage.engine.settings import Settings

T = TypeVar("T")
P = TypeVar("P", bound="ProofSoFar")


@dataclass(frozen=True)
class Step(Generic[T]):
    """What a prover would do next.

    `tasks` is called only if the step is chosen, and returns functions of no arguments. They do the
    costly work, and must change nothing but their own copies. `accept` gets their answers in order,
    and adds them to the proof. If the budget runs out first, it gets only the first few.
    """

    price: float  # the work that it is expected to take
    tasks: Callable[[], Iterable[Callable[[], T]]]
    accept: Callable[[list[T]], None]
    label: str = ""  # shown as progress when it starts
    is_parallel: bool = False  # whether its tasks may go to workers, for which they must pickle
    # Whether its one task can end early with a looser answer, by asking `budget.must_wrap_up`.
    can_wrap_up: bool = False
    hope: float = 1.0  # times its prover's promise: less, for a step that starts far behind

    def __post_init__(self) -> None:
        if not self.price > 0:
            raise ValueError(f"a step's price must be positive, not {self.price}")


class Prover(ABC):
    name: str  # in `summary()["provers"]`
    promise: float  # the higher, the more turns it gets while it gains nothing; ours are 0.3 to 1

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def propose(self, proof: Any, question: Any) -> Step[Any] | None:
        """None if it has nothing to do now. It is called before every step, so it must be cheap."""


class Progress(NamedTuple):
    work: float
    has_stalled: bool  # the last three quarters of that work gained next to nothing
    has_limit: bool  # the user set one, on time or on work


class ProofSoFar(Protocol):
    """What the loop needs of it. A shallow copy must keep its present state."""

    @property
    def is_empty(self) -> bool:
        """Whether S is proved empty."""

    @property
    def basis(self) -> object:
        """What the provers build on, or None. When it changes, the schedule starts again."""

    @property
    def finishing_work(self) -> float | None:
        """To write and check the result. None while there is none."""

    def note(self, *notes: str) -> None: ...


class Question(ABC, Generic[P]):
    """It measures the proof. Its subclasses also tell the provers where that falls short."""

    @abstractmethod
    def is_answered(self, proof: P, progress: Progress) -> bool:
        """Called before every step. It may spend work on an estimate, and remember that."""

    @abstractmethod
    def take_stock(self, before: P, after: P, work: float) -> float:
        """Called after every step. Returns by how much the logarithm of the error fell, or 0."""

    def progress_line(self, proof: P) -> str:
        return ""
