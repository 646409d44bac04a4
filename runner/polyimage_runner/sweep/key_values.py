"""The values that one key takes in a sweep, from the text after its `=` or from a YAML list."""

import math
import re
from decimal import Decimal
from itertools import islice
from typing import Any

from polyimage_runner.errors import UsageError

MOST_JOBS = 100_000


def unquoted(text: str) -> str:
    """Hydra's users quote awkward values for it, inside the shell's own quotes."""
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1] if is_quoted and text[0] not in text[1:-1] else text


def escaped(text: str) -> str:
    """So that OmegaConf finds no interpolation in it."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def parsed(key: str, text: str) -> Any:
    """Hydra's reading of one override."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        return OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        raise UsageError(
            f"cannot read '{key}={text}': give a value, several as a,b,c, or range(a,b)."
        ) from None


def hydra_values(key: str, text: str, names: list[str]) -> list[Any]:
    """By Hydra's grammar. `names` are those that a glob chooses from."""
    from hydra.core.override_parser.types import Glob, QuotedString

    override = parsed(key, text)
    if isinstance(value := override.value(), Glob):
        if not (chosen := value.filter(names)):
            raise UsageError(f"{key}={text} matches nothing.")
        return chosen
    if not override.is_sweep_override():
        return value if isinstance(value, list) else [value]
    if not override.is_discrete_sweep():
        raise UsageError(f"cannot sweep over {text}: list the values, or use range(a,b).")
    values = islice(override.sweep_iterator(), MOST_JOBS + 1)
    return [each.text if isinstance(each, QuotedString) else each for each in values]


def exact_values(key: str, text: str) -> list[str]:
    """Expressions as typed: `a,b,c`, `[a,b]`, `choice(a,b)`, or a `range` worked out exactly."""
    values = _split(text)
    call = re.fullmatch(r"(range|choice)\((.*)\)|\[(.*)\]", text.strip())
    if call and len(values) == 1:
        values = _split(call[2] or call[3] or "")
    if not all(values):
        raise UsageError(f"cannot read '{key}={text}': a value is missing.")
    return _range(key, values) if call and call[1] == "range" else values


def _split(text: str) -> list[str]:
    """At the commas outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [unquoted(part.strip()) for part in parts]


def _range(key: str, ends: list[str]) -> list[str]:
    try:
        numbers = [Decimal(end) for end in (["0", *ends] if len(ends) == 1 else ends)]
        start, stop, step = [*numbers, Decimal(1)] if len(numbers) == 2 else numbers
        count = min(math.ceil((stop - start) / step), MOST_JOBS + 1)
    except (ArithmeticError, ValueError):
        raise UsageError(f"{key}: a range takes decimals, as in range(0.1,0.5,0.1).") from None
    return [f"{start + index * step:f}" for index in range(count)]
