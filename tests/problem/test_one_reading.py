"""Text has the meaning that it was written with, or is refused.

Each expression is built together with its value, so the truth owes nothing to any parser.
"""

import math
import random
from typing import NamedTuple

import pytest

from polyimage.errors import ProblemError
from polyimage.problem.syntax.parser import parse_expression
from problem.meaning import value_of

VALUES = {"x": 0.7, "e": 1.3, "e1": 0.37, "E2": 1.9, "in": 0.61, "pi": 2.3, "_000": 1.1, "α": 0.83}
NUMBERS = {"2": 2, "3": 3, "0.5": 0.5, ".25": 0.25, "2.": 2, "1_000": 1000, "2e-1": 0.2, "1e1": 10}
SUM, PRODUCT, POWER, ATOM = range(4)
FUNCTIONS = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "atan", "tanh", "sinh", "cosh")},
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "asin", "acos")},
    "abs": abs,
}


class Written(NamedTuple):
    text: str
    value: float
    level: int

    def at(self, level):
        return self.text if self.level >= level else f"({self.text})"


def written(rng, depth):
    if not depth:
        return Written(*rng.choice([*VALUES.items(), *NUMBERS.items()]), ATOM)
    a, b, space = written(rng, depth - 1), written(rng, rng.randrange(depth)), rng.choice(["", " "])
    match rng.randrange(9):
        case 0:
            sign = rng.choice("+-−")
            value = a.value + (b.value if sign == "+" else -b.value)
            return Written(space.join([a.text, sign, b.at(PRODUCT)]), value, SUM)
        case 1:
            text = space.join([a.at(PRODUCT), rng.choice("*×·"), b.at(POWER)])
            return Written(text, a.value * b.value, PRODUCT)
        case 2:
            text = space.join([a.at(PRODUCT), rng.choice("/÷"), b.at(POWER)])
            return Written(text, a.value / b.value, PRODUCT)
        case 3:  # a number written against a name, as in 2x or 2e1²
            factor, name = rng.choice(["2", "3", "0.5", "1_000"]), rng.choice(list(VALUES))
            tail, power = rng.choice([("", 1), ("²", 2), ("^2", 2), ("⁻¹", -1), ("**3", 3)])
            return Written(
                factor + space + name + tail, NUMBERS[factor] * VALUES[name] ** power, PRODUCT
            )
        case 4:
            tail, power = rng.choice(
                [("²", 2), ("^-1", -1), ("**3", 3), ("^(1/2)", 0.5), ("^1.5", 1.5)]
            )
            return Written(a.at(ATOM) + tail, math.pow(a.value, power), POWER)
        case 5:
            name = rng.choice(list(FUNCTIONS))
            return Written(f"{name}({a.text})", FUNCTIONS[name](a.value), ATOM)
        case 6:
            name, function = rng.choice([("min", min), ("max", max), ("atan2", math.atan2)])
            return Written(f"{name}({a.text}, {b.text})", function(a.value, b.value), ATOM)
        case 7:
            sign = rng.choice(["<=", "≤", "<", ">", "≥"])
            is_true = (a.value < 0.77) == (sign[0] in "<≤")
            return Written(
                f"if({a.text} {sign} 0.77, {b.text}, x)", b.value if is_true else 0.7, ATOM
            )
    return Written(f"{rng.choice('-−')}{a.at(POWER)}", -a.value, SUM)


def test_random_text_in_every_spelling_is_read_as_meant():
    rng, counts = random.Random(0), {"read": 0, "refused": 0}
    for _ in range(6000):
        try:
            text, value, _ = written(rng, rng.randint(1, 3))
        except (ArithmeticError, ValueError):
            continue
        try:
            tree = parse_expression(text, list(VALUES))
        except ProblemError as error:
            assert "ambiguous" in str(error), text
            counts["refused"] += 1
        else:
            # A sine of 1e9 has lost its digits in either evaluation.
            if "1_000" not in text or not any(name in text for name in ("sin(", "cos(", "tan(")):
                assert value_of(tree, VALUES) == pytest.approx(value, rel=1e-6, abs=1e-6), text
            counts["read"] += 1
    assert counts["read"] > 3 * counts["refused"] > 300


@pytest.mark.parametrize("text", ["2e1²", "2e1^2", "1_000e1", "1/2in", "2_000", "3e-1", "x/2pi"])
def test_two_readings_are_refused(text):
    with pytest.raises(ProblemError, match="ambiguous"):
        parse_expression(text, list(VALUES))


def test_a_user_s_own_names_win():
    assert value_of(parse_expression("pi + sin", ["pi", "sin"]), {"pi": 1, "sin": 2}) == 3
    assert value_of(parse_expression("pi", []), {}) == pytest.approx(math.pi)
