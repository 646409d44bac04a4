"""What the SOS programs have proved, in the form that the other provers and the result use."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from polyimage.checker.claim import Data, Ranges
from polyimage.points.principal_axes import Axes
from polyimage.proof.enclosure import Enclosure, Node


class ProgramFigures(NamedTuple):
    """Of one solved program, for the report."""

    method: str
    order: int
    objective: float | None
    margin: float
    status: str
    free: int  # coefficients
    constraints: int
    blocks: list[int]
    cliques: list[tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Polynomials:
    cells: Data  # the tree of cells, as the result stores it
    axes: Axes
    region: Ranges | None  # their own B; None if S is empty
    is_round: bool
    coordinates: list[int]
    checking_work: float
    programs: tuple[ProgramFigures, ...] = ()
    whole: ProgramFigures | None = None  # the program whose polynomial holds on all of B

    @cached_property
    def enclosure(self) -> Enclosure:
        assert self.region is not None
        root = Node.from_data(self.cells)
        return Enclosure(root, self.region, self.is_round, self.axes, self.coordinates)

    @property
    def is_empty(self) -> bool:
        return _is_empty(self.cells)


def _is_empty(cell: Data) -> bool:
    if cell["box"] is None:
        return True
    return cell["split"] is not None and all(map(_is_empty, cell["split"]["cells"]))
