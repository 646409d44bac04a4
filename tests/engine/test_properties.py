"""Seeded random problems."""

import numpy as np
import pytest

import polyimage
from known import assert_encloses, problem


def random_polynomial(rng, names, degree):
    terms = ["*".join(rng.choice(names, rng.integers(1, degree + 1))) for _ in range(3)]
    return " + ".join(f"({rng.uniform(-2, 2):.2f})*{term}" for term in terms)


def random_output(rng, names):
    a, b = (random_polynomial(rng, names, 2) for _ in range(2))
    forms = [a, a, f"abs({a})", f"min({a}, {b})", f"({a})/(3 + x)", f"sqrt(2 + y) + {a}"]
    return forms[rng.integers(len(forms))]


@pytest.mark.parametrize("seed", range(18))
@pytest.mark.slow
def test_no_point_of_the_image_is_outside(seed):
    rng = np.random.default_rng(seed)
    names = ["x", "y", "z"][: 2 + (seed % 4 == 0)]
    shapes = [[f"-1 <= {v} <= 1" for v in names], [" + ".join(f"{v}^2" for v in names) + " <= 1"]]
    constraints = [*shapes[seed % 2], f"{random_polynomial(rng, names, 3)} <= 0.3"]
    outputs = [random_output(rng, names), random_polynomial(rng, names, 2)][: 1 + (seed % 5 > 0)]
    window = {"box": {"lower": [-1] * len(outputs), "upper": [2] * len(outputs)}}
    typed = problem(" ".join(names), constraints, outputs, region=None if seed % 7 else window)
    method = ["exists", "measure", "lifted"][seed % 3]
    assert_encloses(polyimage.approximate(typed, method, 2), -1, 1)


SHAPES = [
    (["X^2 + Y^2 <= 1"], ["(X + X*Y)/2", "(Y - X^3)/2"], "measure", 3),
    (["0 <= X <= 5", "0 <= Y <= 3", "X + Y^2 <= 10"], ["X^2 + Y^2", "(X - 5)^2 + Y"], "lifted", 3),
    (["X^4 + X*Y + Y^4 <= 1"], ["X + Y^2", "Y"], "exists", 3),
    (["-1 <= X <= 1", "1 <= Y <= 2"], ["abs(X)/Y", "X + Y"], "lifted", 2),
]


@pytest.mark.parametrize("seed", range(len(SHAPES)))
@pytest.mark.slow
def test_units_and_offsets_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    constraints, outputs, method, order = SHAPES[seed]

    def error(numbers):
        def moved(text):
            text = text.replace("X", f"((x - {numbers[0]})/{numbers[1]})")
            return text.replace("Y", f"((y + {numbers[2]})/{numbers[3]})")

        scaled = [
            f"{numbers[4 + i]}*({moved(f)}) + {numbers[6 + i]}" for i, f in enumerate(outputs)
        ]
        result = polyimage.approximate(
            problem("x y", list(map(moved, constraints)), scaled), method, order
        )
        assert result.certified
        return result.volume_error

    plain = error([0, 1, 0, 1, 1, 1, 0, 0])
    extreme = ["1e6", "1e-6", "1e-6", "1e6", "1e-6", "1e6", "1e6", "1e-6"]
    for numbers in (extreme, [f"{10 ** rng.uniform(-6, 6):.3g}" for _ in range(8)]):
        assert error(numbers) == pytest.approx(plain, abs=0.01)
