"""Check a whole result: from the problem's text, through the cells, to the inequalities."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from flint import fmpq, fmpq_mat

from polyimage.checker.exact.cover import check_cover
from polyimage.checker.exact.identity import Identity, require
from polyimage.checker.exact.lifting import Lifting, exact
from polyimage.checker.exact.polynomial import Poly, natural, rational
from polyimage.checker.exact.rules import Knowledge
from polyimage.errors import ProblemError, ProofError
from polyimage.problem.region import Region
from polyimage.problem.syntax.tokens import is_name

Data = Mapping[str, Any]
Mapper = Callable[[Callable[[Identity], None], Iterable[Identity]], Iterable[None]]
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def check(document: Data, mapper: Mapper = map) -> None:
    """Raise ProofError unless the document's enclosure holds f(S), or f(S) ∩ B for a window.

    `mapper` may spread the identities, which are independent and the costly part, over workers.
    """
    try:
        identities = list(_Walk(document).identities())
        passed = sum(1 for _ in mapper(Identity.check, identities))
        require(passed == len(identities), "an identity was not checked")
    except ProblemError as error:
        raise ProofError(f"the problem in it cannot be read: {error}") from error
    except _MALFORMED as error:
        raise ProofError(f"the proof is malformed ({type(error).__name__}: {error})") from error


def _require_plain(problem: Data) -> None:
    """Only the documented shapes, so that no other reader can take the problem differently."""

    def are_texts(value: Any) -> bool:
        return isinstance(value, list) and all(isinstance(item, str) for item in value)

    variables, pairs, goals = problem["variables"], problem["map"], problem["goals"]
    require(are_texts(variables) and all(map(is_name, variables)), "bad variables")
    require(are_texts(problem["constraints"]), "bad constraints")
    require(isinstance(pairs, list) and all(map(are_texts, pairs)), "bad map")
    require(0 < len(dict(pairs)) == len(pairs), "no output, or a repeated one")
    require(goals is None or (are_texts(goals) and {*goals} <= {"min", "max"}), "bad goals")


class _Walk:
    def __init__(self, document: Data) -> None:
        problem = document["problem"]
        _require_plain(problem)
        self.root = document["enclosure"]
        size = len(problem["map"])
        axes = [[rational(entry) for entry in row] for row in document["axes"]]
        self.lifting = Lifting(problem, axes)
        self.coordinates = self.lifting.coordinates
        require(fmpq_mat(axes).det() != 0, "the axes are singular")
        is_upright = axes == [[fmpq(int(i == j)) for j in range(size)] for i in range(size)]
        self.window = None
        if problem["region"] is not None:
            self.window = Region.from_data(problem["region"], size)
        self.goals, self.corners = problem["goals"], None
        if document["corners"] is not None:
            require(self.goals, "there are corners but no goals")
            self.corners = [[rational(at) for at in corner] for corner in document["corners"]]
        require(is_upright or (self.window is None and self.corners is None), "tilted axes")

    def identities(self) -> Iterator[Identity]:
        return self._visit(self.root, Knowledge.initial(self.lifting), [])

    def _visit(self, cell: Data, known: Knowledge, inherited: list[Poly]) -> Iterator[Identity]:
        for step in cell["steps"]:
            if step["rule"] == "window":
                self._assume_window(known)
            elif identity := known.apply(step):
                yield identity
        if cell["box"] is None:
            require(not known.branches, "a cell is dropped that is not shown empty")
            return
        ends = [(rational(low), rational(high)) for low, high in cell["box"]]
        ranges = dict(zip(self.coordinates, ends, strict=True))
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
                check_cover(cell["cover"], ranges, inequalities, self.goals, self.corners)
            return
        # The halves meet at the cut, so together they cover the cell.
        below, above = cell["split"]["cells"]
        coordinate = self.coordinates[natural(cell["split"]["axis"])]
        for child, side in ((below, 1), (above, -1)):
            half = known.copy()
            half.assume_bound(coordinate, side, rational(cell["split"]["at"]))
            yield from self._visit(child, half, inequalities)

    def _assume_window(self, known: Knowledge) -> None:
        if self.window is None:
            raise ProofError("the proof assumes a window that the problem does not have")
        pairs = zip(map(exact, self.window.center), map(exact, self.window.radii), strict=True)
        frame = dict(zip(self.coordinates, pairs, strict=True))
        known.assume_window(frame, self.window.kind != "box")
