"""What people who know Hydra bring and type."""

import argparse

import pytest
import yaml

from known import FILES
from polyimage_runner.cli import main
from polyimage_runner.store.folder import Store
from polyimage_runner.store.settling import settled
from polyimage_runner.support.conf_files import example_path
from runner.driving import run


def radii(jobs):
    return [job.source.problem.parameters["r"] for job in jobs]


@pytest.mark.parametrize(
    "way", ["--config-dir={}", "hydra.searchpath=[{}]", "hydra.searchpath=[file://{}]"]
)
def test_own_examples_experiments_and_solvers_are_found(way, own_configs, jobs_of):
    place = way.format(own_configs)
    assert radii(jobs_of(place, "+experiment=radii")) == ["0.50", "1", "3/2"]
    jobs = jobs_of(place, "example=glob(d*)", "solver=rough,scs")
    assert [job.label for job in jobs] == ["disc auto, scs, eps=0.01", "disc auto, scs"]


def test_the_file_that_was_chosen_is_loaded_whatever_its_name(own_configs, jobs_of):
    text = example_path("ball_image").read_text().replace("x1^3", "x1^5")
    for name in ("mine", "pareto"):  # a new file with an old name in it; one that hides ours
        (own_configs / f"example/{name}.yaml").write_text(text)
        [job] = jobs_of("-cd", own_configs, f"example={name}")
        assert "x1^5" in job.source.problem.map["y2"]
        assert job.source.example is None


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("0.10,010,1e-3", ["0.10", "010", "1e-3"]),
        ("0.12345678901234567890123", ["0.12345678901234567890123"]),
        ("1/3,30*pi/180,max(1, sqrt(2))", ["1/3", "30*pi/180", "max(1, sqrt(2))"]),
        ("range(0.1,0.45,0.1)", ["0.1", "0.2", "0.3", "0.4"]),
        ("choice(1,'2')", ["1", "2"]),
    ],
)
def test_parameters_arrive_as_typed(typed, values, own_configs, jobs_of):
    jobs = jobs_of("--problem", own_configs / "example/disc.yaml", f"parameters.r={typed}")
    assert radii(jobs) == values
    assert [job.label for job in jobs] == [f"disc r={value} auto" for value in values]


def test_steps_can_be_swept(jobs_of):
    jobs = jobs_of("--problem", FILES["pendulum"], "parameters.steps=range(2,4)")
    assert [job.source.problem.steps for job in jobs] == [2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "grids: [{method: [exists, lifted], order: [1, 2], parameters: {r: [010]}}]",
        "{method: 'exists,lifted', parameters.r: 010, grids: [{order: 1}, {order: 2}]}",
        "# @package _global_\nparameters: {r: 010}\n"
        "hydra: {sweeper: {params: {method: 'exists,lifted', order: 'range(1,3)'}}}",
    ],
)
def test_a_grid_takes_lists_and_leaves_the_example_open(text, own_configs, jobs_of):
    (own_configs / "experiment/open.yaml").write_text(text)
    expected = {f"disc r=010 {m} r={order}" for m in ("exists", "lifted") for order in (1, 2)}
    for subject in (["example=disc"], ["--problem", own_configs / "example/disc.yaml"]):
        jobs = jobs_of("-cd", own_configs, "experiment=open", *subject)
        assert {job.label for job in jobs} == expected


def test_an_experiment_in_hydra_s_own_style_sets_any_key(own_configs, sweep_of):
    (own_configs / "experiment/whole.yaml").write_text(
        "# @package _global_\ndefaults: [override /example: disc, override /solver: rough]\n"
        "order: 3\nstore: theirs\ntracking: {experiment: discs}\n"
    )
    [job], place = sweep_of("-cd", own_configs, "experiment=whole", "solver.options.alpha=1.2")
    assert job.label == "disc auto r=3, scs, alpha=1.2, eps=0.01"
    assert (place.store.name, place.experiment) == ("theirs", "discs")
    assert sweep_of("-cd", own_configs, "experiment=whole", "store=mine")[1].store.name == "mine"


def test_a_glob_narrows_an_experiment(jobs_of):
    assert jobs_of("experiment=tour", "example=glob(*)") == jobs_of("experiment=tour")


def test_files_of_one_name_get_distinct_labels(tmp_path, jobs_of):
    text, flags = example_path("ball_image").read_text(), []
    for power in (3, 5):
        (tmp_path / f"{power}.yaml").write_text(text.replace("x1^3", f"x1^{power}"))
        flags += ["--problem", tmp_path / f"{power}.yaml"]
    jobs = settled(jobs_of(*flags), Store.create(tmp_path / "store"), rerun=False)
    assert [job.label for job in jobs] == [f"ball_image ({n}.yaml) auto" for n in (3, 5)]


def test_the_environment_names_the_cluster_and_the_server_unless_keys_do(sweep_of, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:1")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://me:secret@127.0.0.1:2")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "a, ${b}")
    assert str(sweep_of("example=pareto")[1]) == (
        "Ray: the cluster at 127.0.0.1:1. MLflow: http://…@127.0.0.1:2, experiment a, ${b}."
    )
    for key in ("ray.address=null", "ray.address=local", "workers=1"):
        _, place = sweep_of("example=pareto", key, "tracking.uri=null", "tracking.experiment=c")
        assert (place.address, place.tracking_uri, place.experiment) == (None, None, "c")


def test_a_sweep_starts_where_argparse_takes_only_text_as_help(jobs_of, monkeypatch):
    """As it does from Python 3.14 on, which Hydra's own parser does not survive."""
    add_argument = argparse.ArgumentParser.add_argument

    def strictly(parser, *names, **options):
        if not isinstance(options.get("help", ""), str):
            raise ValueError("badly formed help string")
        return add_argument(parser, *names, **options)

    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", strictly)
    assert len(jobs_of("experiment=tour")) == 28


def test_cfg_and_info_show_real_values(capsys):
    keys = ["--problem", "a,b.yaml", "store=é, x", "parameters.θ=1/3,1", "solver.options.gap=0.1"]
    for flags in (["--cfg", "job"], ["-m", "--cfg", "job", "--resolve"]):
        assert main([*flags, *keys]) == 0
        shown = yaml.safe_load(capsys.readouterr().out)
        assert (shown["store"], shown["problem"]) == ("é, x", ["a,b.yaml"])
        assert (shown["parameters"], shown["solver"]["options"]) == ({"θ": "1/3,1"}, {"gap": 0.1})
    ended = run("-m", "--info", "experiment=tour")  # it replaces the process's log handlers
    assert (ended.returncode, "experiment/tour" in ended.stdout) == (0, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grids: [{order: 2}]", "nothing to run"),
        ("grids: [{example: disc, ordr: 2}]", "Did you mean 'order'?"),
        ("grids: [{example: disk}]", "Did you mean 'disc'?"),
        ("grids: [{example: disc, parameters.R: 2}]", "unknown parameter 'R'"),
        ("grids: {example: disc}", "grids must be a list"),
        ("grids: [{example: disc", "bad.yaml"),
        ("grids: [{example: disc, store: [a, b]}]", "one value for the whole sweep"),
    ],
)
def test_a_bad_experiment_gets_one_message(text, message, own_configs, capsys):
    (own_configs / "experiment/bad.yaml").write_text(text)
    assert main(["-m", "-cd", str(own_configs), "experiment=bad"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
