"""One set of checks for every solver, and what happens when one misbehaves."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import polyimage
from known import assert_encloses, case, solved
from polyimage.engine.settings import Settings
from polyimage.provers.sos.export import export_sdpa
from polyimage.provers.sos.normalize.preparation import prepare
from polyimage.provers.sos.planner import Planner
from polyimage.provers.sos.programs.solution import SolveError
from polyimage.provers.sos.solvers import Limits, clarabel, load_solver, require_solver, sampled
from polyimage.provers.sos.solvers.sampled import interior_point

PROGRAMS = [
    ("ball_image", "measure", 2),
    ("min_map", "lifted", 2),  # branches, and multipliers
    ("cobra600", "measure", 2),  # a variety
    ("discs10", "lifted", 2),  # cliques
    ("portfolio", "exists", 2),  # one output
]


def program_of(name, method, order):
    prepared = prepare(case(name))
    return Planner(prepared.derivation, prepared.cell, Settings()).fitting(method, order).program


@pytest.mark.parametrize(("solver", "accuracy"), [("clarabel", 1e-4), ("scs", 2e-2)])
@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.slow
def test_solvers_agree_and_are_certified(program, solver, accuracy):
    result = solved(*program, solver=solver)
    assert result.certified
    assert result.objective == pytest.approx(solved(*program).objective, abs=accuracy)


@pytest.mark.skipif(not shutil.which("csdp"), reason="CSDP is not installed")
@pytest.mark.parametrize("program", [*PROGRAMS, ("projection", "exists", 3)])
def test_csdp_solves_the_export_to_the_same_optimum(program, tmp_path):
    name, method, order = program
    export_sdpa(case(name), method, order, tmp_path / "p.dat-s")
    output = subprocess.run(
        ["csdp", "p.dat-s"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    optimum = -float(re.search(r"Primal objective value: (\S+)", output)[1])
    assert optimum == pytest.approx(solved(*program).objective, abs=1e-4)


@pytest.mark.parametrize(
    ("solver", "options"),
    [("sampled", {"max_iter": 3}), ("clarabel", {"max_iter": 3}), ("scs", {"max_iters": 30})],
)
def test_options_reach_the_solver(solver, options):
    result = polyimage.approximate(
        case("ball_image"), "measure", 2, solver=solver, solver_options=options
    )
    assert_encloses(result, -1, 1)
    assert result.objective > solved("ball_image", "measure", 2).objective + 0.01


def test_a_stalled_iterate_goes_to_the_proof():
    options = {"min_terminate_step_length": 0.9}  # Clarabel gives up at its first shorter step
    result = polyimage.approximate(
        case("ball_image"), "measure", 2, solver="clarabel", solver_options=options
    )
    assert_encloses(result, -1, 1)
    assert result.objective > solved("ball_image", "measure", 2).objective + 0.01


@pytest.mark.slow
def test_clarabel_starts_again_after_a_breakdown():
    program = ("ball_image", "lifted", 4)  # with its default regularisation, it takes no step
    result = solved(*program, solver="clarabel")
    assert result.certified
    assert result.objective == pytest.approx(solved(*program).objective, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "tried"),
    [({}, [1e-8, 1e-7, 1e-6, 1e-5]), ({"static_regularization_constant": 1e-9}, [1e-9])],
)
def test_clarabel_s_retries_end_and_leave_the_user_s_choice_alone(options, tried, monkeypatch):
    amounts = []

    def break_down(problem, solver, **settings):
        from cvxpy import SolverError

        amounts.append(settings["static_regularization_constant"])
        raise SolverError(f"Solver '{solver}' failed. Try another solver.")

    program = program_of("ball_image", "measure", 1)
    monkeypatch.setattr("cvxpy.Problem.solve", break_down)
    with pytest.raises(SolveError, match=r"broke down.*'sampled'"):
        clarabel.solve(program, Limits(options=options))
    assert amounts == tried


@pytest.mark.parametrize("solver", ["sampled", "clarabel", "scs"])
@pytest.mark.parametrize("verbose", [True, False])
def test_a_solver_prints_its_log_only_when_asked(solver, verbose, capfd):
    require_solver(solver, options := {"verbose": verbose})
    load_solver(solver).solve(program_of("ball_image", "measure", 1), Limits(options=options))
    assert ("iter" in capfd.readouterr().out) == verbose


def test_threads_do_not_change_the_optimum():
    program = program_of("ball_image", "exists", 4)
    one, three = (sampled.solve(program, Limits(threads=n)).objective for n in (1, 3))
    assert one == pytest.approx(three, abs=1e-6)


def test_the_callers_thread_limit_is_restored():
    from polyimage.support.threads import allowed_threads

    with threadpool_limits(2):
        polyimage.approximate(case("henon"), "measure", 1)
        assert allowed_threads() == 2


@pytest.mark.parametrize("iterations", [1, 4, 7])
def test_an_early_stop_gives_a_looser_true_set(iterations, monkeypatch):
    full = solved("ball_image", "measure", 3)
    monkeypatch.setattr(interior_point, "MOST_ITERATIONS", iterations)
    result = polyimage.approximate(case("ball_image"), "measure", 3)
    assert_encloses(result, -1, 1)
    assert result.objective > full.objective


def lie_about(monkeypatch, change):
    honest = sampled.solve

    def lying(program, limits):
        solution = honest(program, limits)
        return replace(change(solution), status="optimal", error=0.0)

    monkeypatch.setattr(sampled, "solve", lying)


def lower(solution):
    return replace(solution, coefficients=solution.coefficients - 0.02, objective=-9.0)


def scramble(solution):
    noise = np.random.default_rng(0).normal(size=len(solution.coefficients))
    return replace(solution, coefficients=noise)


def negate_grams(solution):
    for certificate in solution.certificates:
        for gram in certificate.grams:
            gram.matrix = -gram.matrix
    return lower(solution)


@pytest.mark.parametrize("change", [lower, scramble, negate_grams])
@pytest.mark.parametrize(("name", "box"), [("ball_image", (-1, 1)), ("pareto", ([0, 0], [5, 3]))])
def test_wrong_numbers_called_optimal_stay_true(name, box, change, monkeypatch):
    lie_about(monkeypatch, change)  # the programs for bounds are lied to as well
    assert_encloses(polyimage.approximate(case(name), "measure", 2), *box)


def not_a_number(solution):
    return replace(solution, coefficients=solution.coefficients * np.nan)


def give_up(solution):
    raise SolveError("it gave up")


@pytest.mark.parametrize(("change", "reason"), [(not_a_number, "finite"), (give_up, "gave up")])
@pytest.mark.parametrize("name", ["ball_image", "pareto"])
def test_no_answer_is_not_certified(name, change, reason, monkeypatch, tmp_path):
    lie_about(monkeypatch, change)
    result = polyimage.approximate(case(name), "measure", 2)
    assert (result.certified, result.status) == (False, "uncertified")
    assert reason in result.reason
    result.save(tmp_path / "r.json")
    assert not polyimage.load_result(tmp_path / "r.json").certified
    with pytest.raises(polyimage.ProofError, match=reason):
        polyimage.verify(tmp_path / "r.json")


def test_a_faulty_rounding_is_caught_by_the_checker(monkeypatch):
    monkeypatch.setattr(
        "polyimage.provers.sos.rounding.certificates.norm",
        lambda residual: 0 * residual.coeffs()[0],
    )
    result = polyimage.approximate(case("ball_image"), "measure", 2)
    assert not result.certified
    assert "margin" in result.reason
