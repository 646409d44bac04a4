"""All that a job is asked to do: the core's settings, and the runner's own."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from polyimage.internal import Settings

IMAGE, BOUNDS, CHECK = QUESTIONS = ("image", "bounds", "check")
_IN_FORMAT_1 = ("method", "order", "solver", "tolerance", "time_limit", "sparsity", "symmetry")


@dataclass(frozen=True)
class JobSettings(Settings):
    """Of two jobs whose settings are equal, the later replaces the earlier in a report."""

    question: str = IMAGE
    require: str | None = None
    every_step: bool = False
    within: float | None = None
    repeats: int = field(default=1, compare=False)
    # For a user's own method: its function, the other keys of its file, and its code's digest.
    target: str | None = field(default=None, compare=False)
    method_options: dict[str, Any] = field(default_factory=dict, hash=False)
    method_code: str | None = field(default=None, compare=False)

    def for_the_core(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(Settings)}

    def identity(self) -> dict[str, Any]:
        """Later fields are left out where they have their defaults, so that older jobs match."""
        defaults = asdict(JobSettings())
        return {k: v for k, v in asdict(self).items() if k in _IN_FORMAT_1 or v != defaults[k]}

    def variant(self) -> list[str]:
        words = [f"{name}={value}" for name, value in self.method_options.items()]
        words += ["every step"] if self.every_step else []
        words += [f"within {self.within:g}"] if self.within else []
        return [*words, *super().variant()]

    def series(self) -> str:
        if self.question == IMAGE:
            return super().series()
        return ", ".join([f"{self.question} {self.require or ''}".strip(), *self.variant()])

    def label(self) -> str:
        return super().label() if self.question == IMAGE else self.series()
