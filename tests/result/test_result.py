"""The Python interface."""

import pickle
import re
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy

import polyimage
from known import DISC, ROOT, case, image_of, problem, solved, violation


def test_importing_is_light():
    code = "import sys, polyimage; polyimage.approximate, polyimage.Result; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "polyimage.result" in modules
    assert not {"ray", "mlflow", "hydra", "cvxpy", "matplotlib", "sympy"} & set(modules)


@pytest.mark.parametrize("outputs", [["9*x + 100", "y + x^2"], ["x", "x + (y + x^2)/99"]])
def test_the_polynomial_is_exact_and_in_the_users_names(outputs):
    result = polyimage.approximate(problem("x y", DISC, outputs), "measure", 2)
    symbols = sympy.symbols(result.problem.outputs)
    expression = result.to_sympy()
    assert sympy.expand(sympy.sympify(result.polynomial, rational=True) - expression) == 0
    unit = np.random.default_rng(0).uniform(-0.99, 0.99, (60, 2))
    points = result._sets.units.to_user(unit)
    poly = sympy.Poly(expression, *symbols)
    signs = [bool(poly(*map(sympy.Rational, point)) >= 0) for point in points]
    assert result.contains(points).tolist() == signs
    assert 0 < sum(signs) < 60


def test_a_double_within_an_ulp_of_the_image_is_inside():
    # The image is a few ulps wide, and none of its corners is a double.
    sides = ["1e6 + 1e-10 <= x <= 1e6 + 9e-10", "0 <= y", "1e9*(x - 1e6) + 3*y <= 1"]
    result = polyimage.approximate(problem("x y", sides, ["x", "y + 1/3"]), "measure", 3)
    exact = [
        (Fraction(k, 10), Fraction(j, 4) * (1 - Fraction(k, 10)) / 3)
        for k in range(1, 10)
        for j in range(5)
    ]
    points = np.array([[float(10**6 + x / 10**9), float(y + Fraction(1, 3))] for x, y in exact])
    for direction in ([1, 1], [1, -1], [-1, 1], [-1, -1]):
        assert result.contains(np.nextafter(points, np.multiply(direction, np.inf))).all()
    assert not result.contains([[1e6 + 3e-9, 0.4], [1e6 + 5e-10, 0.7]]).any()


def test_contains_takes_the_shapes_that_people_pass():
    plane, line = solved("ball_image", "measure", 2), solved("portfolio", "lifted", 2)
    assert plane.contains([0, 0]) and not plane.contains((5, 5))
    assert plane.contains(np.zeros((0, 2))).shape == (0,)
    assert not plane.contains([[np.nan, 0], [np.inf, 0], [1e308, -1e308]]).any()
    assert line.contains([2e9, 5e9]).tolist() == [True, False]
    with pytest.raises(polyimage.ProblemError, match=r"shape \(k, 2\)"):
        plane.contains([[1, 2, 3]])


@pytest.mark.parametrize(
    ("name", "x"),
    [("min_map", [0.3, -0.5]), ("zdt1", [0.4] * 30), ("cobra600", [0.8, 0.6, 0.6, -0.8])],
)
def test_a_witness_reaches_its_point_after_loading(name, x, tmp_path):
    solved(name, "lifted", 2).save(tmp_path / "r.json")
    result = polyimage.load_result(tmp_path / "r.json")
    target = image_of(result.problem, [x])
    found = result.witness(target[0])
    assert violation(result.problem, [found]) < 1e-8
    assert image_of(result.problem, [found]) == pytest.approx(target, abs=1e-8)
    assert result.witness(target[0] + 100) is None


def test_a_point_of_the_excess_has_no_witness():
    result = solved("projection", "measure", 2)
    assert result.contains([-0.5, 0]) and result.witness([-0.5, 0]) is None


def test_saving_and_pickling_keep_everything(tmp_path):
    result = solved("ball_image", "exists", 2)
    result.save(tmp_path / "new" / "r.json")
    for copy in (
        polyimage.load_result(tmp_path / "new" / "r.json"),
        pickle.loads(pickle.dumps(result)),
    ):
        assert (copy.summary(), copy.polynomial) == (result.summary(), result.polynomial)
    with pytest.raises(polyimage.ProblemError, match="cannot write"):
        result.save(tmp_path / "new")
    assert [path.name for path in tmp_path.rglob("*")] == ["new", "r.json"]


def test_sympy_in_and_a_picture_out():
    x, y = sympy.symbols("x y")
    typed = polyimage.Problem(
        variables=[x, y], constraints=[x**2 + y**2 <= 1], map={"u": x, "v": x * y}
    )
    result = polyimage.approximate(typed, "measure", 2)
    assert result.image_volume == pytest.approx(4 / 3, rel=0.005)
    assert result._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mesure"}, "did you mean 'measure'"),
        ({"order": 0}, "order must be"),
        ({"order": 2.5}, "order must be"),
        ({"tolerance": "1%"}, "0.01 for 1%"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"solver": "gurobi"}, "choose from clarabel"),
        ({"sparsity": True}, "unknown sparsity"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(polyimage.ProblemError, match=message):
        polyimage.approximate(case("henon"), **options)


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    readme = (ROOT / "README.md").read_text()
    (tmp_path / "problem.yaml").write_text(re.search(r"```yaml\n(.*?)```", readme, re.S)[1])
    for page in (readme, (ROOT / "docs/python.md").read_text()):
        exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})
    output = capsys.readouterr().out
    assert output.startswith("True 0.00") and "Proved" in output


def test_an_output_name_stays_whole_in_formulas():
    ball = {"ball": {"center": [0, 0], "radius": 3}}
    outputs = {"a+b": "a + b", "b": "b"}
    typed = polyimage.Problem(
        variables=["a", "b"], constraints=["a^2 + b^2 <= 1"], map=outputs, region=ball
    )
    result = polyimage.approximate(typed, "measure", 1)
    assert result.region == ("([a+b]/3)^2 + (b/3)^2 <= 1",)
    assert "*[a+b]^2" in result.polynomial


@pytest.mark.parametrize("outputs", [["1e200*x", "1e200*y"], ["(1e-160*x)^2"], ["(1e200*x)^2"]])
def test_outputs_beyond_doubles_get_a_message(outputs):
    with pytest.raises(polyimage.ProblemError, match="range of doubles"):
        polyimage.approximate(problem("x y", DISC, outputs), "measure", 1)
