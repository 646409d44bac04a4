"""Problems that must end in a true result, or in one message that names the real cause."""

import numpy as np
import pytest

import polyimage
from known import DISC, SQUARE, assert_encloses, case, problem
from polyimage.checker.exact.identity import Identity
from polyimage.checker.rounded.bracket import Bracket
from polyimage.errors import require
from polyimage.proof.frame import around_witnesses
from polyimage.proof.space import lay_out
from polyimage.provers.boxes.region import proved
from random_problems import outcome

WHOLE = {"integers": ["k"]}


def solve(typed, method="subdivision", order=None, **options):
    options = {"tolerance": None if order else 0.05, "workers": 1} | options
    return polyimage.approximate(typed, method, order, **options)


def assert_first_proof_held(result):
    assert result.certified, result.reason
    assert not [note for note in result.notes if "checker" in note]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_random_problems_end_well(seed):
    ending, detail = outcome(seed, time_limit=1)
    assert ending in ("done", "empty", "tolerance_not_met", "refused"), detail


def test_variables_that_only_equalities_bound():
    constraints = ["-0.3 <= q <= 1.6", "(x - cos(q))^2 + (z + sin(q))^2 == 0.25", "z <= -0.2"]
    result = solve(problem("q x z", constraints, ["x", "z"]))
    assert_first_proof_held(result)
    assert result.contains([[1.5 * np.cos(0.5), -1.5 * np.sin(0.5)], [0, -1.5]]).all()


@pytest.mark.parametrize(
    ("output", "value"), [("acos(x^0)", 0), ("sin(pi*x^0)", 0), ("exp(1e-15*x)", 1)]
)
def test_an_output_that_is_constant_but_for_rounding(output, value):
    result = solve(problem("x", ["0 <= x <= 1"], [output]), time_limit=2)
    assert_first_proof_held(result)
    assert result.contains(value)
    assert result.bounds[0] == pytest.approx((value, value), abs=1e-6)


@pytest.mark.parametrize(
    ("fixed", "output"), [("0 <= y <= 0", "x/y"), ("y == 1", "x*(y - 1)^-2"), ("y == 0", "x/(2*y)")]
)
def test_a_divisor_that_is_always_zero_leaves_nothing(fixed, output):
    typed = problem("x y", ["-1 <= x <= 1", fixed], [output])
    assert solve(typed, "auto").status == "empty"
    try:
        assert solve(typed, "lifted", 1).status == "empty"
    except polyimage.ProblemError as error:
        assert "denominator" in str(error)


@pytest.mark.parametrize("method", ["exists", "measure", "lifted"])
def test_an_angle_whose_height_is_zero(method):
    result = solve(problem("x", ["-1 <= x <= 1"], ["atan2(0, x)"]), method, 2)
    assert result.contains([0, np.pi]).all()


@pytest.mark.parametrize(
    ("output", "low", "high"),
    [
        ("x + 1/k", -1, 2),
        ("x + 3/(k^2 - 1)", -3, 2),
        ("x + 1/(k/3 - 1/3)", -3, 4),
        ("x + log(k)", 0, 1 + np.log(2)),
        ("if(k > -2, x/k, 0)", -1, 1),
    ],
)
def test_a_whole_number_at_which_all_is_undefined_is_not_in_the_set(output, low, high):
    result = solve(problem("x k", ["0 <= x <= 1", "-2 <= k <= 2"], [output], **WHOLE))
    assert_first_proof_held(result)
    assert result.bounds[0] == pytest.approx((low, high), abs=0.01)


def test_a_whole_number_at_which_an_if_jumps_stays_in_the_set():
    constraints = ["0 <= x <= 1", "-1 <= k <= 1"]
    result = solve(problem("x k", constraints, ["x + if(k > 0, 9/k, 3*k)"], **WHOLE))
    assert result.contains([-2.5, 0.5, 9.5]).all()


@pytest.mark.parametrize("method", ["auto", "subdivision"])
@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("(exp(9*y) - 1/(x + 1))^2", "not bounded: it has a pole at x = -1, where x \\+ 1 is 0"),
        ("y/x", "not bounded: it has a pole at x = 0. .* 'abs\\(x\\) >= 0.001'"),
        ("if(x > 0, sin(x)/x, 1)", "cannot show that the image is bounded at x = 0. .* its if"),
        ("log(x + 1)", "cannot show that the image is bounded at x = -1"),
        ("if(x > 0, sqrt(x), 1)*exp(900*y)", "may pass 1e100|range of doubles"),
    ],
)
def test_the_cause_of_an_unbounded_image_is_named(output, message, method):
    with pytest.raises(polyimage.ProblemError, match=message) as raised:
        solve(problem("x y", SQUARE, [output]), method)
    assert "method subdivision" not in str(raised.value)


def test_an_open_variable_is_named_though_programs_cannot_take_the_problem():
    with pytest.raises(polyimage.ProblemError, match="cannot show that y is bounded"):
        solve(problem("x y", ["0 <= x <= 1", "y >= 0"], ["if(x > 0.5, sqrt(x), y)"]))


@pytest.mark.parametrize(
    ("limit", "advice"), [("time_limit", "longer time limit$"), ("work_limit", "limit on work$")]
)
def test_running_out_does_not_ask_for_bounds_that_are_there(limit, advice):
    with pytest.raises(polyimage.ProblemError, match=advice):
        solve(case("quad17"), **{limit: 1e-3})


def test_the_spelling_of_an_equality_changes_nothing():
    def method_for(spelling):
        names = [f"x{i}" for i in range(12)]
        links = [spelling.format(f"x{i + 1}", f"(x{i} + x{i}^2)/2") for i in range(11)]
        result = polyimage.approximate(
            polyimage.Problem(names, ["0 <= x0 <= 1", *links], ["x11 + x0"]), tolerance=0.05
        )
        return result.method

    spellings = ("{} == {}", "{} = {}", "{1} <= {0} <= {1}")
    assert {method_for(spelling) for spelling in spellings} == {"subdivision"}


def test_points_are_found_on_stiff_equalities():
    with np.errstate(all="ignore"):
        frame = around_witnesses(lay_out(case("pq_feeder")._to_data()))
    # The generator gives at most 8 of the load of 20, and the lines lose a little.
    (low, high), _ = [tuple(map(float, ends)) for ends in frame.region]
    assert len(frame.seeds) > 50 and 12.14 < low < 13 and 28 < high < 28.72


def test_witnesses_keep_the_constraints():
    typed = case("williams_otto")
    with np.errstate(all="ignore"):
        frame = proved(around_witnesses(lay_out(typed._to_data())))
    points = frame.decisions(frame.seeds)
    assert (points[:, typed.variables.index("xa")] <= 0.12 + 1e-7).all()
    assert (points[:, typed.variables.index("xg")] <= 0.08 + 1e-7).all()


def test_a_refused_partition_falls_back_to_an_earlier_one(monkeypatch):
    typed, checks = problem("x y", DISC, ["x + x*y", "y"]), Bracket.checks
    whole = solve(typed, tolerance=0.001)

    def refusing_large_ones(self, *arguments):
        require(len(self.partition.leaves) < whole.cells / 2, "a fault of ours")
        return checks(self, *arguments)

    monkeypatch.setattr(Bracket, "checks", refusing_large_ones)
    result = solve(typed, tolerance=0.001)
    assert_encloses(result, -1, 1)
    assert whole.proved_error < result.proved_error < 0.5
    assert result.status == "tolerance_not_met"
    assert any("earlier and looser" in note and "a fault of ours" in note for note in result.notes)


@pytest.mark.parametrize("options", [{"method": "auto", "tolerance": None}, {"method": "measure"}])
def test_refused_programs_are_left_out_of_the_proof(options, monkeypatch):
    monkeypatch.setattr(Identity, "check", lambda self: require(False, "a fault of ours"))
    result = solve(problem("x y", SQUARE, ["x + y^2/9", "y"]), **options)
    assert_encloses(result, -1, 1)
    assert any("earlier and looser" in note for note in result.notes)


@pytest.mark.parametrize("kind", ["ball", "box"])
def test_a_sparse_program_for_one_output_numbers_its_facts_as_the_checker_does(kind):
    sizes = {"ball": {"center": [0], "radius": 9}, "box": {"lower": [-9], "upper": [9]}}
    bounds = [f"0 <= {name} <= 1" for name in "abcde"]
    typed = problem("a b c d e", bounds, ["a*b + b*c + c*d + d*e"], region={kind: sizes[kind]})
    assert_first_proof_held(solve(typed, "lifted", 2, sparsity="on"))
