"""MOSEK as far as it goes without a licence: the task that it is given, and what it says."""

import socket

import pytest

import polyimage
from known import case, solved
from polyimage.provers.sos.programs.cost import cost_of
from polyimage.provers.sos.solvers import Limits, mosek
from provers.sos.solvers.test_solvers import program_of

library = pytest.importorskip("mosek")


@pytest.fixture(autouse=True)
def no_licence(tmp_path, monkeypatch):
    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", str(tmp_path / "absent.lic"))


def test_without_a_licence_it_says_so():
    with pytest.raises(polyimage.SolverUnavailableError, match=r"no licence.*'sampled'"):
        polyimage.approximate(case("ball_image"), "exists", 1, solver="mosek")


@pytest.mark.parametrize("program", [("ball_image", "measure", 2), ("ball_image", "exists", 4)])
def test_the_task_has_a_row_for_each_constraint_and_keeps_to_its_limits(program, tmp_path):
    path, limits = str(tmp_path / "p.task"), Limits(threads=3, options={"MSK_IPAR_LOG": 7})
    with pytest.raises(polyimage.SolverUnavailableError):
        mosek.solve(program_of(*program), limits, task_file=path)
    sizes = solved(*program).summary()["sizes"]
    with library.Task() as task:
        task.readdata(path)
        blocks = [task.getdimbarvarj(j) for j in range(task.getnumbarvar())]
        assert sorted(blocks) == sorted(sizes["psd_blocks"])
        assert task.getnumcon() == sizes["constraints"]
        keys = (library.iparam.num_threads, library.iparam.license_wait, library.iparam.log)
        assert list(map(task.getintparam, keys)) == [3, 1, 7]


@pytest.mark.parametrize(
    ("options", "is_logged"),
    [
        ({}, False),
        ({"MSK_IPAR_LOG": 0}, False),
        ({"MSK_IPAR_LOG": 10}, True),
        ({"msk_ipar_log_intpnt": 1}, True),
    ],
)
def test_its_log_is_shown_when_an_option_asks_for_it(options, is_logged, caplog, monkeypatch):
    """Without a licence, the log ends at the error that says so."""
    monkeypatch.setattr("cvxpy.settings.LOGGER.handlers", [caplog.handler])
    with pytest.raises(polyimage.SolverUnavailableError):
        mosek.solve(program_of("ball_image", "measure", 1), Limits(options=options))
    assert ("MOSEK error 1008" in caplog.text) == is_logged


def test_its_memory_is_predicted_for_that_form():
    program, rows = program_of("ball_image", "exists", 8), 4845  # C(4 + 16, 4), of the one identity
    assert 8 * rows**2 < cost_of(program, "mosek").memory < 100 * rows**2
    assert cost_of(program, "mosek").memory < cost_of(program, "clarabel").memory / 100


def test_an_unreachable_licence_server_is_not_a_missing_licence(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MOSEKLM_LICENSE_FILE", f"{closed.getsockname()[1]}@127.0.0.1")
        with pytest.raises(polyimage.SolverUnavailableError, match="cannot reach its licence"):
            mosek.require({})


def test_an_expired_licence_is_named_and_a_busy_one_is_waited_for(monkeypatch):
    """Only a real licence gives these two answers, so its check is replaced."""

    def answer(code):
        def check(*_):
            raise library.Error(code, "text")

        monkeypatch.setattr(library.Env, "checkoutlicense", check)

    answer(library.rescode.err_license_max)
    mosek.require({})
    answer(library.rescode.err_license_expired)
    with pytest.raises(polyimage.SolverUnavailableError, match="has expired"):
        mosek.require({})
