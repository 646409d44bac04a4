"""solve, verify and export, and what every command does with bad input."""

import importlib.util
import json
import math
import subprocess
import sys

import pytest

import polyimage
from polyimage.errors import SolverUnavailableError
from polyimage.provers.sos.solvers import require_solver
from polyimage_runner.cli import main
from polyimage_runner.support.conf_files import example_path

BALL = str(example_path("ball_image"))
SMALL = ["--method", "measure", "--order", "2"]
PARABOLA = (
    "variables: [x, t]\nconstraints: [0 <= x <= 1, 0 <= t <= 1]\nmap: {a: x, b: 1 - x^2 + t}\n"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def loaded_by(*arguments):
    script = (
        "import sys, contextlib\n"
        "from polyimage_runner.cli import main\n"
        "with contextlib.suppress(SystemExit): assert main(sys.argv[1:]) == 0\n"
        "print(*sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    return set(output.splitlines()[-1].split())


def test_help_loads_no_library():
    assert not loaded_by("--help") & {"numpy", "flint", "pydantic", "hydra", "ray", "rich"}


def test_solve_loads_nothing_of_a_sweep():
    loaded = loaded_by("solve", BALL, *SMALL)
    assert "numpy" in loaded
    assert not loaded & {"hydra", "ray", "mlflow", "cvxpy"}


def test_solve_prints_json_and_writes_a_result_that_verifies(folder, capsys):
    assert main(["solve", BALL, *SMALL, "--json", "--out", "a/b"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary.items() >= {"name": "ball_image", "status": "done", "certified": True}.items()
    assert summary["objective"] == pytest.approx(2.366504, abs=1e-4)
    assert set(summary["seconds"]) == {"build", "solve", "prove", "measure"}
    assert (folder / "a/b/image.png").read_bytes().startswith(b"\x89PNG")

    assert main(["verify", "a/b/result.json"]) == 0
    assert capsys.readouterr().out.strip() == polyimage.verify("a/b/result.json").strip()

    (folder / "cut.json").write_bytes((folder / "a/b/result.json").read_bytes()[:500])
    assert main(["verify", "cut.json"]) == 2
    assert "cut.json" in capsys.readouterr().err


def test_verify_exits_with_1_when_the_proof_is_for_another_set(folder, capsys):
    assert main(["solve", BALL, *SMALL]) == 0
    saved = folder / "out/ball_image/result.json"
    text = saved.read_text()
    assert "x2^2 <= 1" in text
    saved.write_text(text.replace("x2^2 <= 1", "x2^2 <= 2"))
    assert main(["verify", str(saved)]) == 1


def test_a_name_cannot_lead_out_of_the_output_folder(folder, capsys):
    (folder / "p.yaml").write_text(f"name: ../../up\n{PARABOLA}")
    assert main(["solve", "p.yaml", *SMALL]) == 0
    assert capsys.readouterr().out.startswith("../../up: certified")
    assert (folder / "out/up/result.json").exists()


def test_goals_give_a_front_that_does_not_outlive_its_result(folder):
    (folder / "goals.yaml").write_text(PARABOLA + "goals: {a: min, b: min}\n")
    (folder / "plain.yaml").write_text(PARABOLA)
    assert main(["solve", "goals.yaml", "--tolerance", "10%", "--workers", "1", "--out", "o"]) == 0
    assert len((folder / "o/front.csv").read_text().splitlines()) > 2
    assert main(["solve", "plain.yaml", *SMALL, "--out", "o"]) == 0
    assert not (folder / "o/front.csv").exists()


def test_set_changes_a_parameter_and_the_proved_figures_are_printed(own_configs, capsys):
    flags = ["--set", "r=1/2", "--tolerance", "5%", "--json"]
    assert main(["solve", str(own_configs / "example/disc.yaml"), *flags]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["inner_volume"] <= math.pi / 4 <= summary["outer_volume"]
    assert summary["proved_error"] <= 0.05
    assert -0.51 < summary["bounds"][0][0] <= -0.5
    assert main(["verify", "out/disc"]) == 0
    assert f"outer_volume = {summary['outer_volume']}" in capsys.readouterr().out


def test_an_unmet_tolerance_exits_with_1_and_keeps_the_result(capsys):
    limits = ["--tolerance", "1e-7", "--time-limit", "1", "--workers", "1"]
    assert main(["solve", BALL, *limits]) == 1
    out = capsys.readouterr().out
    assert "the tolerance was not met" in out and "tolerance      0.000010%" in out
    assert main(["verify", "out/ball_image"]) == 0


def test_export_writes_an_sdpa_file(folder, capsys):
    assert main(["export", BALL, *SMALL, "--out", "new/p.dat-s"]) == 0
    assert "objective" in capsys.readouterr().out
    lines = (folder / "new/p.dat-s").read_text().splitlines()
    assert len(lines[-1].split()) == 5  # matrix, block, row, column, value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.yaml"], "missing.yaml"),
        (["solve", BALL, "--method", "mesure"], "Did you mean 'measure'?"),
        (["solve", BALL, "--order", "2.5"], "order must be a whole number"),
        (["solve", BALL, "--method", "exists", "--order", "60"], "highest order that fits"),
        (["solve", BALL, "--tolerance", "5"], "such as 1%"),
        (["solve", BALL, "--time-limit", "nan"], "positive number of seconds"),
        (["solve", BALL, "--workers", "0"], "--workers must be"),
        (["solve", BALL, "--out", BALL], "is a file, not a folder"),
        (["export", BALL, "--method", "auto", "--order", "2", "--out", "p"], "unknown method"),
        (["verify", "missing.json"], "missing.json"),
        (["report"], "no store at store"),
        (["ui", "--store", "elsewhere"], "no store at elsewhere"),
        (["-m"], "nothing to run"),
        (["-m", "example=pareto", "ordr=2"], "Did you mean 'order'?"),
        (["-m", "example=pareto,paretto"], "Did you mean 'pareto'?"),
        (["-m", "example=pareto", "example.name=x"], "unknown key"),
        (["-m", "example=pareto", "order=2,", "3"], "without spaces"),
        (["-m", "example=pareto", "order=1,0"], "order must be a whole number"),
        (["-m", "example=pareto", "order=range(3,1)"], "no jobs"),
        (["-m", "example=pareto", "order=range(1,10000000)"], "at most 100000 jobs"),
        (["-m", "example=pareto", "order=${oc.env:HOME}"], "not interpolated"),
        (["-m", "example=pareto", "symmetry=maybe"], "symmetry: "),
        (["-m", "example=pareto", "rerun=true,false"], "one value for the whole sweep"),
        (["-m", "example=pareto", "workers=2", "ray.address=auto"], "the cluster decides"),
        (["-m", "example=pareto", f"store={BALL}"], "is a file"),
        (["-m", "example=pareto", "--problem", "missing.yaml"], "missing.yaml"),
        (["-m", "example=pareto", "solver.options.eps=1"], "sampled cannot take the option eps=1"),
        (["-m", "example=pareto", "solver=scs", "solver.options.x=1"], "scs cannot take"),
        (["-m", "example=pareto", "parameters.h=1"], "it has no parameters"),
        (["-m", "example=pareto", "hydra/launcher=joblib"], "has no effect"),
        (["-m", "example=pareto", "hydra.searchpath=[absent]"], "no folder or package absent"),
        (["-m", "example=pareto", "--config-dir", "absent"], "absent' not found"),
        (["solve", BALL, "--set", "h"], "--set takes NAME=VALUE"),
        (["ui", "--port", "70000"], "--port must be"),
        (["-m", "experiment=tour", "example=min_map"], "no jobs for the example min_map"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(arguments, message, folder, capsys):
    assert main(arguments) == 2
    printed = capsys.readouterr()
    assert message in printed.err.partition("polyimage: ")[2]
    assert printed.err.count("polyimage: ") == 1
    assert printed.out == ""
    assert list(folder.iterdir()) == []


@pytest.mark.skipif(importlib.util.find_spec("mosek") is None, reason="needs mosek")
def test_mosek_without_a_licence_stops_a_sweep_before_any_job(folder, capsys):
    try:
        require_solver("mosek")
    except SolverUnavailableError as error:
        expected = f"polyimage: {error}\n"
    else:
        pytest.skip("this machine has a MOSEK licence")
    assert main(["-m", "example=pareto", "order=1", "solver=sampled,mosek"]) == 2
    assert capsys.readouterr().err == expected
    assert list(folder.iterdir()) == []
