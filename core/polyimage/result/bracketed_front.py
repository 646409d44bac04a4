"""A bracketed Pareto front, as a result holds it."""

import csv
from dataclasses import dataclass

from polyimage.support.arrays import Array, Mask
from polyimage.support.files import PathLike, writing


@dataclass(frozen=True)
class Front:
    """The true front lies between `bound` and `attained`. All is in the user's units."""

    variables: tuple[str, ...]
    outputs: tuple[str, ...]
    bound: Array  # (k, m), proved: each point of the image is no better than one of these rows
    attained: Array  # (l, m): points of the image that no other point found beats
    decisions: Array  # (l, n): an x for each
    gap: float  # how far `bound` is from `attained`, as a share of the latter's extent
    is_proved: Mask  # (l,): is a point of S proved to match or beat this attained row?

    def save_csv(self, path: PathLike) -> None:
        """One row for each attained point, with its decisions, then one for each bound corner."""
        variables = [f"x.{name}" if name in self.outputs else name for name in self.variables]
        with writing(path) as file:
            table = csv.writer(file)
            table.writerow(map(_as_text, ["kind", *self.outputs, *variables, "gap"]))
            for y, x in zip(self.attained.tolist(), self.decisions.tolist(), strict=True):
                table.writerow(["attained", *y, *x, self.gap])
            for y in self.bound.tolist():
                table.writerow(["bound", *y, *[""] * len(variables), self.gap])


def _as_text(name: str) -> str:
    """So that a spreadsheet does not run a name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
