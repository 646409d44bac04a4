"""The region B: the window through which the image is seen."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from polyimage.problem.syntax.expression import Number
from polyimage.problem.syntax.faults import InputError, refuse_unknown_keys, under
from polyimage.problem.syntax.parser import parse_expression
from polyimage.problem.syntax.tokens import count_tokens
from polyimage.problem.values import as_list, as_text

_KEYS = {"ball": ("center", "radius"), "ellipsoid": ("center", "radii"), "box": ("lower", "upper")}
_MAX_TOKENS_IN_NUMBER = 20
OUTSIDE_REGION = "The image reaches outside the region. The result says nothing about that part."


@dataclass(frozen=True)
class Region:
    """A ball, an ellipsoid or a box along the axes. A box's `radii` are its half widths."""

    kind: Literal["ball", "ellipsoid", "box"]
    center: tuple[Fraction, ...]
    radii: tuple[Fraction, ...]

    def __post_init__(self) -> None:
        if self.kind not in _KEYS:
            raise InputError("a region is a ball, an ellipsoid or a box")
        if not self.radii or len(self.radii) != len(self.center):
            raise InputError("a region needs one center and one radius for each output")
        if min(self.radii) <= 0:
            raise InputError("a radius must be positive")
        if self.kind == "ball" and len(set(self.radii)) > 1:
            raise InputError("a ball has one radius; use an ellipsoid")

    @classmethod
    def from_data(cls, mapping: object, dimension: int) -> "Region":
        """Read the value of a problem file's `region` key, for `dimension` outputs."""
        if isinstance(mapping, Mapping):
            refuse_unknown_keys(mapping, _KEYS, "kind of region")
        if not isinstance(mapping, Mapping) or len(mapping) != 1:
            raise InputError(
                "a region is one ball, ellipsoid or box, as in ball: {center: [0, 0], radius: 1}"
            )
        ((kind, fields),) = mapping.items()
        with under(kind):
            first, second = _KEYS[kind]
            if isinstance(fields, Mapping):
                refuse_unknown_keys(fields, (first, second))
            if not isinstance(fields, Mapping) or len(fields) != 2:
                raise InputError(f"this {kind} needs the keys '{first}' and '{second}'")
            with under(first):
                start = read_vector(fields[first], dimension)
            with under(second):
                if kind == "ball":
                    return cls(kind, start, (_number(fields[second]),) * dimension)
                end = read_vector(fields[second], dimension)
                return cls(kind, start, end) if kind == "ellipsoid" else cls._box(start, end)

    @classmethod
    def _box(cls, lower: tuple[Fraction, ...], upper: tuple[Fraction, ...]) -> "Region":
        sides = list(zip(lower, upper, strict=True))
        for index, (low, high) in enumerate(sides):
            if low >= high:
                with under(index):
                    raise InputError("each upper bound must be above its lower bound")
        center = tuple((low + high) / 2 for low, high in sides)
        return cls("box", center, tuple((high - low) / 2 for low, high in sides))

    def to_data(self) -> dict[str, dict[str, Any]]:
        """The shape that `from_data` reads, with exact numbers as text."""
        center = [str(value) for value in self.center]
        if self.kind == "ball":
            return {"ball": {"center": center, "radius": str(self.radii[0])}}
        if self.kind == "ellipsoid":
            return {"ellipsoid": {"center": center, "radii": [str(value) for value in self.radii]}}
        sides = list(zip(self.center, self.radii, strict=True))
        lower = [str(middle - half) for middle, half in sides]
        return {"box": {"lower": lower, "upper": [str(middle + half) for middle, half in sides]}}


def read_vector(value: object, dimension: int) -> tuple[Fraction, ...]:
    entries = as_list(value, "numbers")
    if len(entries) != dimension:
        raise InputError(f"expected one number per output, so {dimension}, not {len(entries)}")
    numbers = []
    for index, entry in enumerate(entries):
        with under(index):
            numbers.append(_number(entry))
    return tuple(numbers)


def _number(value: object) -> Fraction:
    text = as_text(value, "a number")
    number = parse_expression(text, ()) if count_tokens(text) <= _MAX_TOKENS_IN_NUMBER else None
    if not isinstance(number, Number):
        raise InputError("expected a rational number, such as 1.5 or 3/2")
    return number.value
