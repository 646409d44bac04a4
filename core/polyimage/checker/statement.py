"""What a result's document claims, in words and exact numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from flint import fmpq

from polyimage.checker.claim import Claim, Data, Ranges, read_ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.numerals import rational
from polyimage.problem.syntax.domain import domain_rules
from polyimage.problem.syntax.script import Script
from polyimage.problem.syntax.tokens import is_name

if TYPE_CHECKING:
    from polyimage.checker.rounded.bracket import Bracket


def number_text(value: fmpq) -> str:
    """A decimal where that is exact and short, else a fraction."""
    places = next((k for k in range(60) if (value * 10**k).q == 1), None)
    if not places:
        return str(value)
    digits = str(abs(value * 10**places)).rjust(places + 1, "0")
    return f"{'-' if value < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def operand(name: str) -> str:
    """An output may be called `a+b`, which must not come apart in a formula."""
    return name if is_name(name) else f"[{name}]"


def polynomial_text(poly: Poly, names: Sequence[str], is_ready: bool = False) -> str:
    """In the syntax of problem files. The variables are numbered from 0.

    If `is_ready`, the names are texts that can stand in a formula as they are.
    """
    parts, names = [], names if is_ready else list(map(operand, names))
    for monomial in sorted(poly.terms, key=lambda m: (sum(p for _, p in m), m)):
        value = poly.terms[monomial]
        factors = [names[v] if power == 1 else f"{names[v]}^{power}" for v, power in monomial]
        if abs(value) != 1 or not factors:
            factors.insert(0, number_text(abs(value)))
        parts += ["-" if value < 0 else "+", "*".join(factors)]
    return " ".join(parts).removeprefix("+ ") or "0"


def coordinate_polys(document: Data) -> list[Poly]:
    """Each coordinate z, in the outputs."""
    rows = document["axes"]
    return [Poly.sum(Poly.variable(j) * rational(a) for j, a in enumerate(row)) for row in rows]


def _square_text(name: str, centre: fmpq, radius: fmpq) -> str:
    name = operand(name)
    text = f"({name} {'-' if centre > 0 else '+'} {number_text(abs(centre))})" if centre else name
    divisor = number_text(radius)
    divisor = f"({divisor})" if "/" in divisor else divisor
    return f"{text}^2" if radius == 1 else f"({text}/{divisor})^2"


def region_ranges(document: Data) -> Ranges:
    """B: the problem's region, or else what the boxes of the two kinds of proof have in common."""
    if window := Claim(document["problem"], document["axes"]).window:
        return window
    proofs = document["enclosure"], document["partition"] if document["version"] > 1 else None
    boxes = [read_ranges(proof["box"]) for proof in proofs if proof and proof["box"]]
    sides = zip(*boxes, strict=False)
    return tuple((max(low for low, _ in own), min(high for _, high in own)) for own in sides)


def region_lines(document: Data) -> list[str]:
    claim, names = Claim(document["problem"], document["axes"]), [*dict(document["problem"]["map"])]
    if claim.window and claim.is_round:
        pairs = zip(names, claim.window, strict=True)
        squares = [_square_text(name, (a + b) / 2, (b - a) / 2) for name, (a, b) in pairs]
        return [" + ".join(squares) + " <= 1"]
    return [
        f"{number_text(low)} <= {polynomial_text(z, names)} <= {number_text(high)}"
        for z, (low, high) in zip(coordinate_polys(document), region_ranges(document), strict=False)
    ]


def problem_lines(problem: Data) -> list[str]:
    """What S and f are."""
    lines = [f"S is the set of ({', '.join(problem['variables'])}) where f is defined and"]
    lines += [f"    {text}" for text in problem["constraints"]]
    lines += [f"    {name} is an integer" for name in problem.get("integers", [])]
    steps = f"{problem['steps']} steps of" if "steps" in problem else ""
    lines += [
        f"f is {steps}".strip(),
        *(f"    {operand(name)} = {text}" for name, text in problem.get("system", problem["map"])),
    ]
    lines += [
        f"    with {name} chosen afresh each time" for name in problem.get("disturbances", [])
    ]
    if "system" in problem:
        lines += ["and then gives", *(f"    {operand(y)} = {text}" for y, text in problem["map"])]
    if named := [*problem.get("parameters", []), *problem.get("let", [])]:
        lines += ["where", *(f"    {name} = {text}" for name, text in named)]
    if rules := domain_rules(Script(problem)):
        lines += ["S leaves out any point where an expression is not defined:"]
        lines += [f"    {rule}" for rule in rules]
    return lines


def as_one_text(lines: list[str]) -> str:
    """Text from the file must not be able to pass for a line of the verdict."""
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def statement(document: Data, bracket: Bracket | None) -> str:
    problem, (cells, inequalities) = document["problem"], count_cells(document, bracket)
    lines = problem_lines(problem)
    if cells or problem["region"] is not None:
        lines += ["B is the region", *(f"    {line}" for line in region_lines(document))]
    subject = "f(S)" if problem["region"] is None else "f(S) within B"
    if not cells:
        lines.append(f"Proved: {'S' if problem['region'] is None else subject} is empty.")
    else:
        lines.append(
            f"Proved: every point of {subject} lies in the enclosure, a part of B made of "
            f"{cells} cell{'s' * (cells != 1)} and "
            f"{inequalities} polynomial inequalit{'y' if inequalities == 1 else 'ies'}."
        )
    if cells and bracket:
        report = document["report"]
        lines.append(f"Proved: inner_volume <= the volume of {subject} <= outer_volume, where")
        lines += [
            f"    {key} = {report[key]}" for key in ("inner_volume", "outer_volume", "proved_error")
        ]
        lines.append(f"Proved: these bounds on the outputs, for the points of {subject}")
        for (name, _), (low, high) in zip(problem["map"], report["bounds"], strict=True):
            lines.append(f"    {shown(low, -1)} <= {operand(name)} <= {shown(high, 1)}")
    if document["corners"] is not None:
        pairs = zip(problem["goals"], problem["map"], strict=True)
        goals = ", ".join(f"{goal} {operand(name)}" for goal, (name, _) in pairs)
        lines.append(
            f"Proved: for the goals {goals}, every point of {subject} is no better in any "
            f"output than one of the {len(document['corners'])} corners of the bound."
        )
    if bracket and len(bracket.attained):
        proved, rows = set(map(tuple, bracket.attained.tolist())), document["report"]["attained"]
        count = sum(tuple(row) in proved for row in rows)
        lines.append(
            f"Proved: {count} of the {len(rows)} points listed as the front are each matched or "
            f"beaten, in every output, by some point of {subject}."
        )
    return as_one_text(lines)


def shown(end: float, side: int) -> float:
    """A double's shortest decimal may lie just inside it, but not that of the next one out."""
    return math.nextafter(end, side * math.inf)


def count_cells(document: Data, bracket: Bracket | None) -> tuple[int, int]:
    """The enclosure's cells, and its inequalities."""
    cells, inequalities = _count(document["enclosure"]) if document["enclosure"] else (1, 0)
    if bracket and (bracket.data["outer"] or not bracket.is_held.any()):
        planes = abs(bracket.offsets[bracket.is_held]) < math.inf
        return len(planes), inequalities + int(planes.sum())
    return cells, inequalities


def _count(cell: Data) -> tuple[int, int]:
    if cell["box"] is None:
        return 0, 0
    counts = [_count(child) for child in cell["split"]["cells"]] if cell["split"] else [(1, 0)]
    return sum(c for c, _ in counts), len(cell["inequalities"]) + sum(i for _, i in counts)
