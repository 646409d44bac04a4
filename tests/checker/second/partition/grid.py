"""The cells of a partition."""

from dataclasses import dataclass

from sympy import QQ

from checker.second.partition.forms import Form
from checker.second.reading import array


@dataclass(eq=False)
class Cell:
    sides: list  # (centre, half) along each unit coordinate
    parent: "Cell | None" = None
    is_leaf: bool = True

    def holds(self, other):
        return other is not None and (other is self or self.holds(other.parent))

    def local(self, units):
        """The forms of e, from those of w."""
        pairs = zip(units, self.sides, strict=True)
        return [(w - Form.of(centre)) * Form.of(1 / half) for w, (centre, half) in pairs]


def read_cells(splits, m):
    cells, masks = [Cell([(QQ(0), QQ(1))] * m)], array(splits, "u1")
    for index, mask in enumerate(masks):
        assert mask < 2**m, "a split along no axis"
        cell = cells[index]
        cell.is_leaf = not mask
        for child in range(mask + 1) if mask else []:
            if not child & ~mask:
                sides = [
                    (c + h / 2 * (1 if child >> j & 1 else -1), h / 2) if mask >> j & 1 else (c, h)
                    for j, (c, h) in enumerate(cell.sides)
                ]
                cells.append(Cell(sides, cell))
    assert len(cells) == len(masks), "a cell has no mask"
    return cells


def height(normal, local):
    return sum((e * Form.of(a) for a, e in zip(normal, local, strict=True)), Form.of(0))
