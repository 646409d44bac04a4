"""Check a tree of cells: from the problem's text, through the steps, to the inequalities."""

from collections.abc import Iterator
from functools import partial

from polyimage.checker.budget import Mapper, check_each
from polyimage.checker.claim import Claim, Data, read_ranges
from polyimage.checker.exact.cover import check_cover
from polyimage.checker.exact.identity import Identity
from polyimage.checker.exact.lifting import Lifting
from polyimage.checker.exact.polynomial import Poly, natural
from polyimage.checker.exact.rules import Knowledge
from polyimage.checker.numerals import rational
from polyimage.errors import require

GROUPS = 24  # most identities are too small to be sent to a worker alone


def check_cells(claim: Claim, root: Data, corners: Data | None, mapper: Mapper) -> Knowledge:
    """Returns what is known after the root's steps.

    `mapper` may spread the identities, which are independent and the costly part, over workers.
    """
    walk = _Walk(claim, corners)
    known = Knowledge.initial(walk.lifting)
    identities = list(walk.visit(root, known, []))
    groups = [identities[first::GROUPS] for first in range(min(GROUPS, len(identities)))]
    check_each(mapper, [partial(_check_identities, group) for group in groups])
    return known


def _check_identities(identities: list[Identity]) -> None:
    for identity in identities:
        identity.check()


class _Walk:
    def __init__(self, claim: Claim, corners: Data | None) -> None:
        self.claim, self.lifting = claim, Lifting(claim.problem, claim.axes, claim.version)
        self.coordinates, self.corners = self.lifting.coordinates, None
        if corners is not None:
            require(claim.goals and claim.is_upright, "corners need goals and upright axes")
            self.corners = [[rational(at) for at in corner] for corner in corners]
            require(all(len(corner) == claim.size for corner in self.corners), "bad corners")

    def visit(self, cell: Data, known: Knowledge, inherited: list[Poly]) -> Iterator[Identity]:
        for step in cell["steps"]:
            if step["rule"] == "window":
                require(self.claim.window, "the proof assumes a window that the problem lacks")
                sides = zip(self.coordinates, self.claim.window or (), strict=True)
                frame = {v: ((low + high) / 2, (high - low) / 2) for v, (low, high) in sides}
                known.assume_window(frame, self.claim.is_round)
            elif identity := known.apply(step):
                yield identity
        if cell["box"] is None:
            require(not known.branches, "a cell is dropped that is not shown empty")
            return
        ranges = dict(zip(self.coordinates, read_ranges(cell["box"]), strict=True))
        inequalities = [Poly.from_data(data) for data in cell["inequalities"]]
        require(all(p.variables <= ranges.keys() for p in inequalities), "not in the coordinates")
        for branch in known.branches.values():
            for coordinate, (low, high) in ranges.items():
                least, most = branch.box[coordinate]
                require(least is not None and low <= least, "a cell misses part of the image")
                require(most is not None and most <= high, "a cell misses part of the image")
            for inequality in inequalities:
                is_proved = any(inequality == fact.poly for fact in branch.facts)
                require(is_proved, "an inequality of the enclosure is not among those proved")
        inequalities = inherited + inequalities
        if cell["split"] is None:
            if self.corners is not None:
                check_cover(cell["cover"], ranges, inequalities, self.claim.goals, self.corners)
            return
        # The halves meet at the cut, so together they cover the cell.
        below, above = cell["split"]["cells"]
        coordinate = self.coordinates[natural(cell["split"]["axis"])]
        for child, side in ((below, 1), (above, -1)):
            half = known.copy()
            half.assume_bound(coordinate, side, rational(cell["split"]["at"]))
            yield from self.visit(child, half, inequalities)
