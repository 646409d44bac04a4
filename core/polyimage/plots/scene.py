"""What a picture of a result shows, free of any drawing library."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class FrontScene:
    """A bracketed Pareto front, in the user's units."""

    goals: tuple[str, ...]  # "min" or "max" for each output
    bound: Array  # (k, m) corners: every feasible point is no better than one of them
    attained: Array  # (k, m) non-dominated points of the image
    gap: float  # an estimate, as a share of the front's extent in each output


@dataclass(frozen=True)
class Scene:
    """Points are in unit coordinates u, where B is [-1, 1]^m or the unit ball."""

    title: str
    names: tuple[str, ...]
    offset: Array  # (m,): the user's y = offset + matrix @ u
    matrix: Array  # (m, m), diagonal unless B is tilted
    is_round: bool
    slack: Callable[[Array], Array]  # (k, m) -> (k,): finite, and >= 0 on the enclosure within B
    witnesses: Array  # (k, m)
    cells: Array  # (k, 2, m): lower and upper corners
    front: FrontScene | None = None
    reaches: Callable[[Array], NDArray[np.bool_]] | None = None  # (k, m) -> (k,): the inner set
    thin_parts: Array | None = None  # (k, 2, 2): lines along what is too thin for an outline
    shape: tuple[str, Callable[[Array], Array]] | None = (
        None  # its name, and a slack like the above
    )

    def inner(self) -> "Scene | None":
        """The scene whose enclosure is this one's inner set."""
        if (reaches := self.reaches) is None:
            return None
        return replace(
            self, slack=lambda points: np.where(reaches(points), 1.0, -1.0), reaches=None
        )
