"""The paper's examples, against optima from monomial models on other solvers."""

import math

import numpy as np
import pytest

from known import EXAMPLES, VOLUMES, assert_encloses, image_of, solved

OPTIMA = {
    ("ball_image", "exists"): {
        1: -0.028813,
        2: -0.190530,
        3: -0.219369,
        4: -0.230243,
        5: -0.234896,
    },
    ("ball_image", "measure"): {1: 2.842547, 2: 2.366504, 3: 2.077896, 4: 1.785538, 6: 1.554694},
    ("ball_image", "lifted"): {1: 2.842547, 2: 2.367150, 3: 2.077896, 4: 1.785538},
    ("projection", "exists"): {2: 0, 3: -0.000575, 4: -0.018370},
    ("projection", "measure"): {2: math.pi, 3: 3.051175, 4: 2.578973, 6: 2.122075, 8: 1.907083},
}
ROWS = [(*key, order, value) for key, row in OPTIMA.items() for order, value in row.items()]


@pytest.mark.parametrize(("name", "method", "order", "optimum"), ROWS)
def test_reference_optima(name, method, order, optimum):
    result = solved(name, method, order)
    assert result.certified
    assert result.objective == pytest.approx(optimum, abs=1e-4)
    assert result.margin < 1e-7


@pytest.mark.parametrize(("name", "method", "order", "optimum"), [r for r in ROWS if r[2] <= 3])
@pytest.mark.slow
def test_clarabel_agrees(name, method, order, optimum):
    result = solved(name, method, order, solver="clarabel")
    assert result.certified
    assert result.objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("method", ["exists", "measure", "lifted"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_are_enclosed_and_measured(name, method):
    result = solved(name, method, 3)
    assert_encloses(result, *(([0, 0], [5, 3]) if name.startswith("pareto") else (-1, 1)))
    assert result.image_volume == pytest.approx(VOLUMES[name], rel=0.005)
    assert result.volume_error == pytest.approx(result.volume / result.image_volume - 1)


def test_the_image_of_the_circle_is_enclosed():
    angles = np.linspace(0, 2 * np.pi, 5000)
    result = solved("ball_image", "measure", 6)
    circle = (1 - 1e-15) * np.column_stack([np.cos(angles), np.sin(angles)])
    assert result.contains(image_of(result.problem, circle)).all()


@pytest.mark.parametrize(("method", "area"), [("exists", 1.044), ("measure", 0.897)])
def test_volumes_are_those_of_the_set_that_contains_describes(method, area):
    result = solved("ball_image", method, 4)
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 601)] * 2), axis=-1).reshape(-1, 2)
    assert result.volume == pytest.approx(area, abs=0.004)
    counted = result.contains(grid).sum() * (2 / 600) ** 2
    assert abs(counted - result.volume) < 4 * result.volume_uncertainty < 0.01


@pytest.mark.parametrize("method", ["exists", "measure", "lifted"])
def test_sizes_keep_to_the_papers_binomial_bounds(method):
    variables, k = {"exists": (4, 4), "measure": (2, 12), "lifted": (4, 4)}[method]
    sizes = solved("ball_image", method, 4).summary()["sizes"]
    assert 0 < sizes["constraints"] <= math.comb(variables + 2 * k, variables) + math.comb(10, 2)
    assert 0 < max(sizes["psd_blocks"]) <= math.comb(variables + k, variables)


def test_a_projection_needs_no_lifting_variable():
    lifted, plain = (solved("projection", m, 3).summary()["sizes"] for m in ("lifted", "measure"))
    assert lifted == plain


def test_notes_explain_windows_and_low_orders():
    assert any("outside the region" in note for note in solved("pareto_zoom", "exists", 3).notes)
    assert not solved("ball_image", "exists", 3).notes
    assert any("all of B" in note for note in solved("projection", "measure", 2).notes)
