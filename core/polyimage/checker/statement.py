"""What a result's document claims, in words and exact numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from polyimage.checker.exact.polynomial import Poly, rational
from polyimage.problem.region import Region
from polyimage.problem.syntax.tokens import is_name

Document = Mapping[str, Any]


def number_text(value: fmpq) -> str:
    """A decimal where that is exact and short, else a fraction."""
    places = next((k for k in range(25) if (value * 10**k).q == 1), None)
    if not places:
        return str(value)
    digits = str(abs(value * 10**places)).rjust(places + 1, "0")
    return f"{'-' if value < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def _operand(name: str) -> str:
    """An output may be called `a+b`, which must not come apart in a formula."""
    return name if is_name(name) else f"[{name}]"


def polynomial_text(poly: Poly, names: Sequence[str]) -> str:
    """In the syntax of problem files. The variables are numbered from 0."""
    parts, names = [], list(map(_operand, names))
    for monomial in sorted(poly.terms, key=lambda m: (sum(p for _, p in m), m)):
        value = poly.terms[monomial]
        factors = [names[v] if power == 1 else f"{names[v]}^{power}" for v, power in monomial]
        if abs(value) != 1 or not factors:
            factors.insert(0, number_text(abs(value)))
        parts += ["-" if value < 0 else "+", "*".join(factors)]
    return " ".join(parts).removeprefix("+ ") or "0"


def coordinate_polys(document: Document) -> list[Poly]:
    """Each coordinate z, in the outputs."""
    rows = document["axes"]
    return [Poly.sum(Poly.variable(j) * rational(a) for j, a in enumerate(row)) for row in rows]


def _square_text(name: str, centre: fmpq, radius: fmpq) -> str:
    name = _operand(name)
    text = f"({name} {'-' if centre > 0 else '+'} {number_text(abs(centre))})" if centre else name
    divisor = number_text(radius)
    divisor = f"({divisor})" if "/" in divisor else divisor
    return f"{text}^2" if radius == 1 else f"({text}/{divisor})^2"


def region_lines(document: Document) -> list[str]:
    names = [name for name, _ in document["problem"]["map"]]
    ranges = [tuple(map(rational, ends)) for ends in document["enclosure"]["box"] or ()]
    if document["problem"]["region"] is not None:
        region = Region.from_data(document["problem"]["region"], len(names))
        frame = [
            (fmpq(str(c)), fmpq(str(r))) for c, r in zip(region.center, region.radii, strict=True)
        ]
        if region.kind != "box":
            squares = [_square_text(name, *pair) for name, pair in zip(names, frame, strict=True)]
            return [" + ".join(squares) + " <= 1"]
        ranges = [(c - r, c + r) for c, r in frame]
    return [
        f"{number_text(low)} <= {polynomial_text(z, names)} <= {number_text(high)}"
        for z, (low, high) in zip(coordinate_polys(document), ranges, strict=False)
    ]


def statement(document: Document) -> str:
    problem, root = document["problem"], document["enclosure"]
    lines = [f"S is the set of ({', '.join(problem['variables'])}) where f is defined and"]
    lines += [f"    {text}" for text in problem["constraints"]]
    lines += ["f is", *(f"    {_operand(name)} = {text}" for name, text in problem["map"])]
    if region := region_lines(document):
        lines += ["B is the region", *(f"    {line}" for line in region)]
    subject = "f(S)" if problem["region"] is None else "f(S) within B"
    cells, inequalities = _count(root)
    if not cells:
        lines.append(f"Proved: {'S' if problem['region'] is None else subject} is empty.")
    else:
        lines.append(
            f"Proved: every point of {subject} lies in the enclosure, a part of B made of "
            f"{cells} cell{'s' * (cells != 1)} and "
            f"{inequalities} polynomial inequalit{'y' if inequalities == 1 else 'ies'}."
        )
    if document["corners"] is not None:
        pairs = zip(problem["goals"], problem["map"], strict=True)
        goals = ", ".join(f"{goal} {_operand(name)}" for goal, (name, _) in pairs)
        lines.append(
            f"Proved: for the goals {goals}, every point of {subject} is no better in any "
            f"output than one of the {len(document['corners'])} corners of the bound."
        )
    # Text from the file must not be able to pass for a line of the verdict.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _count(cell: Document) -> tuple[int, int]:
    if cell["box"] is None:
        return 0, 0
    counts = [_count(child) for child in cell["split"]["cells"]] if cell["split"] else [(1, 0)]
    return sum(c for c, _ in counts), len(cell["inequalities"]) + sum(i for _, i in counts)
