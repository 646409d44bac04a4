"""The results of `bounds` and `check`."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

from polyimage.checker.extremes.subject import margins_of
from polyimage.errors import ProofError
from polyimage.problem.model import Problem
from polyimage.result.saving import save_document, save_figure
from polyimage.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Data = dict[str, Any]


class _Answer:
    def __init__(self, document: Data, refusal: ProofError | None, problem: Problem) -> None:
        """`refusal` is what the checker made of the document."""
        self._document, self._report, self.problem = document, document["report"], problem
        self.reason = f"the checker refused the proof: {refusal}" if refusal else None
        if self._report["certified"] is not True:
            self.reason = str(self._report["reason"] or "it was saved as not certified")
        self.certified = self.reason is None
        self.status: str = self._report["status"] if self.certified else "uncertified"
        self.notes: tuple[str, ...] = tuple(self._report["notes"])

    def _proved(self, key: str) -> Any:
        """A figure whose proof fails means nothing, whatever the file's report says."""
        if not self.certified:
            raise ProofError(str(self.reason))
        return copy.deepcopy(self._report.get(key))

    def _summary(self, *proved: str) -> Data:
        summary = copy.deepcopy(self._report)
        summary |= {"status": self.status, "certified": self.certified, "reason": self.reason}
        return summary | {key: None for key in proved if key in summary and not self.certified}

    def save(self, path: PathLike) -> None:
        save_document(self._document, path)


class Bounds(_Answer):
    """Made by `bounds` and `load_result`. docs/python.md defines each attribute."""

    @property
    def extremes(self) -> Data | None:
        extremes: Data | None = self._proved("extremes")
        return extremes

    @property
    def steps(self) -> list[Data] | None:
        steps: list[Data] | None = self._proved("steps")
        return steps

    def summary(self) -> Data:
        """Everything but the proof, as plain data."""
        summary = self._summary("extremes", "steps")
        return summary | ({} if self.certified else {"tolerance_met": "no"})

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw each output's range, or its tube over the steps. Save it if a path is given."""
        from polyimage.plots.ranges import draw_ranges, draw_tubes

        title, steps = f"{self.problem.name}: proved bounds", self.steps
        figure = draw_tubes(title, steps) if steps else draw_ranges(title, self.extremes or {})
        return save_figure(figure, path)

    def __repr__(self) -> str:
        return f"<Bounds {self.problem.name}: {self.status}>"


class Check(_Answer):
    """Made by `check` and `load_result`. docs/python.md defines each attribute."""

    @property
    def requirements(self) -> tuple[str, ...]:
        return tuple(self._document["requirements"])

    @property
    def verdict(self) -> str:
        return str(self._report["verdict"]) if self.certified else "undecided"

    @property
    def counterexample(self) -> Data | None:
        example: Data | None = self._proved("counterexample") if self.certified else None
        return example

    @property
    def step(self) -> int | None:
        step: int | None = (self.counterexample or {}).get("step")
        return step

    @property
    def margins(self) -> dict[str, list[float | None]]:
        """For each requirement, a bracket on the least amount by which it holds."""
        comparisons = margins_of(self._document["problem"], self.requirements)
        brackets: dict[str, list[Any]] = {text: [] for text in self.requirements}
        for number, bracket in enumerate(self._proved("least_margins")):
            owner = comparisons[number % len(comparisons)].requirement
            brackets[self.requirements[owner]].append(bracket)
        margins = {}
        for text, own in brackets.items():
            lows, highs = zip(*own, strict=True)
            high = min((value for value in highs if value is not None), default=None)
            margins[text] = [None if None in lows else min(lows), high]
        return margins

    def summary(self) -> Data:
        """Everything but the proof, as plain data."""
        summary = self._summary("counterexample")
        del summary["least_margins"]
        margins = self.margins if self.certified else None
        return summary | {"verdict": self.verdict, "step": self.step, "margins": margins}

    def __repr__(self) -> str:
        return f"<Check {self.problem.name}: {self.verdict}>"
