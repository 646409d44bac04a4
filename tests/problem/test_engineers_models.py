"""Models as their owners write them are the problems of their files."""

import numpy as np
import pytest

import polyimage
from known import VOLUMES, case, image_of
from polyimage.proof.space import lay_out
from problem import engineers_models as models
from problem.plain_reading import text_at


def operations(problem):
    """Those that are not linear, as the provers see them."""
    nodes = lay_out(problem._to_data()).graph.nodes
    return sum(node.operation not in ("input", "sum") for node in nodes)


@pytest.mark.parametrize("name", ["re41_car", "delta3", "shower", "panda7"])
def test_numpy_code_gives_the_map_of_its_file(name):
    problem, bounds = models.in_numpy(name)
    points = np.random.default_rng(0).uniform(*bounds.T, (50, len(bounds)))
    assert text_at(problem, points) == pytest.approx(image_of(case(name), points), abs=1e-12)


@pytest.mark.parametrize("name", ["re41_car", "panda7"])
def test_it_is_written_as_compactly_as_its_file(name):
    problem, _ = models.in_numpy(name)
    assert "if(" not in repr(problem)
    assert operations(problem) <= 1.1 * operations(case(name))


@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("shower", lambda: models.in_numpy("shower")[0]),
        ("williams_otto", models.williams_otto),
        ("cstr", lambda: models.reactor("SX")),
    ],
)
def test_it_has_the_volume_of_its_file(name, build, tmp_path):
    build().save(tmp_path / "saved.yaml")
    problem = polyimage.load_problem(tmp_path / "saved.yaml")
    result = polyimage.approximate(problem, tolerance=0.1, workers=1)
    assert result.inner_volume <= VOLUMES[name] <= result.outer_volume <= 1.1 * VOLUMES[name]


def test_an_mx_function_is_expanded():
    points = [[0.3, 2], [2.5, 14]]
    assert text_at(models.reactor("MX"), points) == pytest.approx(image_of(case("cstr"), points))


def test_the_exchangers_have_their_flexibility_index():
    result = polyimage.approximate(models.exchangers(), work_limit=0.3)
    box = result.simplify("box", which="inner", center=[620, 388, 583, 313], widths=[10] * 4)
    assert 0.495 <= box.scale <= 0.5
