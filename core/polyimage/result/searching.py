"""A problem laid out for local solves, outside any run."""

from typing import Any

from polyimage.problem.model import Problem
from polyimage.proof.space import Space, lay_out


def bounded_space(problem: Problem, data: dict[str, Any] | None = None) -> Space:
    """`data` is the problem as a result stores it, if there is one."""
    data = data or problem._to_data()
    if (space := lay_out(data)).is_bounded:
        return space
    from polyimage.provers.sos.normalize.preparation import bounded

    return lay_out(data, bounded(problem, "off").derivation.knowledge)
