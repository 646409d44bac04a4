"""What is read of a Pyomo model or a CasADi function, and what is refused."""

import re
import sys

import casadi
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import polyimage
from known import ROOT
from polyimage.problem.importing import casadi_function, pyomo_expressions
from problem.plain_reading import text_at


def extremes(problem):
    """The proved least and greatest value of the first output."""
    own = polyimage.bounds(problem).extremes[problem.outputs[0]]
    return pytest.approx([own["min"][0], own["max"][1]], abs=0.02)


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4), initialize=1.5)
    return m


def test_blocks_integers_fixed_variables_and_only_what_is_active(m):
    m.unit = pyo.Block(["a b", "c"])
    for block in m.unit.values():
        block.n = pyo.Var(domain=pyo.NonNegativeIntegers)
        block.most = pyo.Constraint(expr=pyo.inequality(0.5, block.n + 0 * m.x, 2.5))
    m.unit["c"].deactivate()
    m.on, m.price, m.unused = pyo.Var(domain=pyo.Binary), pyo.Var(), pyo.Var()
    m.price.fix(3)
    m.off = pyo.Constraint(expr=m.x <= 1)
    m.off.deactivate()
    m.gain = pyo.Expression(expr=m.price * m.unit["a b"].n)
    m.profit = pyo.Objective(expr=m.gain + m.x - 10 * m.on)
    m.other = pyo.Objective(expr=m.unused)
    m.other.deactivate()

    problem = polyimage.Problem.from_pyomo(m)
    assert (problem.outputs, problem.variables) == (("profit",), ("x", "on", "unit_a_b_n"))
    assert extremes(problem) == [3 - 10, 6 + 4]
    assert polyimage.check(problem, "gain <= 6.01").verdict == "proved"
    assert (m.x.value, m.on.value) == (1.5, None)


def test_a_bound_follows_its_parameter(m, tmp_path):
    m.most = pyo.Param(initialize=2, mutable=True)
    m.x.setub(m.most + 1)
    polyimage.Problem.from_pyomo(m, {"y": m.most * m.x}).save(tmp_path / "p.yaml")
    assert extremes(polyimage.load_problem(tmp_path / "p.yaml", {"most": 5})) == [0, 30]


def test_pyomo_s_functions(m):
    x = m.x
    outputs = [pyo.log10(1 + x), pyo.asinh(x), abs(x - 2), x ** (1 / 3), 2**x, -x / (1 + x)]
    outputs += [
        pyo.Expr_if(x <= 1, x, 3),
        pyo.sqrt(x),
        pyo.Expr_if(pyo.inequality(1, x, 2), 1, 0),
    ]
    problem = polyimage.Problem.from_pyomo(m, {f"y{i}": y for i, y in enumerate(outputs)})
    assert text_at(problem, [[1.5]])[0] == pytest.approx(list(map(pyo.value, outputs)))


def test_a_wrong_translation_is_caught(m, monkeypatch):
    monkeypatch.setitem(pyomo_expressions._FUNCTIONS, "sin", "cos")
    monkeypatch.setitem(casadi_function._ON_NUMBERS, "sin", np.cos)
    m.limit = pyo.Constraint(expr=pyo.sin(m.x) == 0.5)
    with pytest.raises(polyimage.ProblemError, match="not the function"):
        polyimage.Problem.from_pyomo(m, {"y": m.x})
    with pytest.raises(polyimage.ProblemError, match="not the function"):
        polyimage.Problem.from_casadi(function_of(lambda x: casadi.sin(x)), [(0, 1)] * 2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: None, "no active objective"),
        (lambda m: m.add_component("o", pyo.Objective(expr=pyo.floor(m.x))), "in 'o', .*floor"),
        (lambda m: m.add_component("d", Disjunction(expr=[[m.x <= 1], [m.x >= 2]])), "Disjunct"),
        (lambda m: m.add_component("l", pyo.LogicalConstraint(expr=True)), "LogicalConstraint"),
    ],
)
def test_what_pyomo_models_are_refused(m, change, words):
    change(m)
    with pytest.raises(polyimage.ProblemError, match=words):
        polyimage.Problem.from_pyomo(m)


def function_of(formula):
    x = casadi.SX.sym("x", 2)
    return casadi.Function("f", [x], [formula(x)])


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: casadi.if_else(x[0] < 0, casadi.sqrt(-x[0]), casadi.log(1 + x[0])),
        lambda x: casadi.vertcat(
            casadi.fmax(x[0], x[1]), casadi.sign(x[0]), (x[0] < 0) + (x[1] < 0)
        ),
        lambda x: casadi.diag(x) @ casadi.DM([[1, 2], [0, 3]]),
        lambda x: casadi.vertcat(
            casadi.norm_2(x), 2 * x[0], 1 / x[1], x[0] ** 3, casadi.atan2(x[0], x[1])
        ),
    ],
)
def test_casadi_s_operations(formula):
    function, points = function_of(formula), np.random.default_rng(0).uniform(-1, 1, (20, 2))
    truth = [function(point).full().ravel("F") for point in points]
    problem = polyimage.Problem.from_casadi(function, [(-1, 1)] * 2)
    assert text_at(problem, points) == pytest.approx(np.array(truth))


def test_casadi_s_constraints_and_several_inputs():
    x, k = casadi.SX.sym("x", 2), casadi.SX.sym("k")
    limits = casadi.Function("g", [x, k], [casadi.sumsqr(x) == 1, x[0] >= 0])
    function = casadi.Function("f", [x, k], [k * (x[0] + x[1])])
    problem = polyimage.Problem.from_casadi(function, [(-2, 2)] * 2, limits, parameters={"k": 2})
    assert extremes(problem) == [-2, 8**0.5]


def test_what_casadi_functions_are_refused():
    x = casadi.MX.sym("x", 2)
    table = casadi.interpolant("t", "linear", [[0, 1]], [0, 2])
    for function, constraints, words in [
        (casadi.Function("f", [x], [table(x[0])]), None, "does not expand"),
        (function_of(casadi.erf), None, "erf is not supported"),
        (function_of(casadi.sin), function_of(casadi.sin), "expected comparisons"),
        (casadi.Function("f", [y := casadi.SX.sym("y", 3)], [y]), None, "3 entries"),
        (np.sin, None, "expected a casadi.Function"),
    ]:
        with pytest.raises(polyimage.ProblemError, match=words):
            polyimage.Problem.from_casadi(function, [(0, 1)] * 2, constraints)


def test_the_examples_in_the_docs_run():
    page, names = (ROOT / "docs/models.md").read_text(), {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    assert names["mixer"].variables == ("flow_hot", "flow_cold")


def test_without_them_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    monkeypatch.setitem(sys.modules, "pyomo.environ", None)
    with pytest.raises(polyimage.ProblemError, match=r"polyimage\[casadi\]"):
        polyimage.Problem.from_casadi(None, {})
    with pytest.raises(polyimage.ProblemError, match=r"polyimage\[pyomo\]"):
        polyimage.Problem.from_pyomo(None)
