"""What to compute for a problem."""

from dataclasses import dataclass

from polyimage_runner import options
from polyimage_runner.conf_files import choices


@dataclass(frozen=True)
class Settings:
    """The arguments of `polyimage.approximate` that decide its result."""

    method: str = "auto"
    order: int | None = None
    solver: str = "sampled"
    tolerance: float | None = None
    time_limit: float | None = None
    sparsity: str = "auto"
    symmetry: bool = True

    @classmethod
    def read(
        cls,
        *,
        method: str,
        order: object,
        solver: str,
        tolerance: object,
        time_limit: object,
        sparsity: str,
        symmetry: bool,
    ) -> "Settings":
        """Check the values as a user typed them."""
        return cls(
            method=options.read_choice("method", method, choices("method")),
            order=options.read_count("order", order),
            solver=options.read_choice("solver", solver, choices("solver")),
            tolerance=options.read_tolerance(tolerance),
            time_limit=options.read_time_limit(time_limit),
            sparsity=options.read_choice("sparsity", sparsity, options.SPARSITY),
            symmetry=symmetry,
        )

    def variant(self) -> list[str]:
        """What departs from the defaults, apart from method, order and time limit."""
        departures = {
            self.solver: self.solver != Settings.solver,
            f"within {100 * (self.tolerance or 0):g}%": self.tolerance is not None,
            f"sparsity {self.sparsity}": self.sparsity != Settings.sparsity,
            "no symmetry": not self.symmetry,
        }
        return [words for words, departs in departures.items() if departs]

    def series(self) -> str:
        """The name of the row or curve whose jobs differ only in their order."""
        return ", ".join([self.method, *self.variant()])

    def label(self) -> str:
        order = "" if self.order is None else f" r={self.order}"
        return ", ".join([self.method + order, *self.variant()])
