"""Which jobs a command means, what identifies them, and what they ask for."""

import errno
from itertools import product

import pytest
from threadpoolctl import threadpool_info

import polyimage
import polyimage_runner
from polyimage_runner.cluster.demand import Demand, Node
from polyimage_runner.store.job_settings import JobSettings
from polyimage_runner.store.jobs import Job, Source
from polyimage_runner.store.records import Status
from polyimage_runner.store.versions import code_version, installed_version
from polyimage_runner.support.conf_files import example_path
from runner.driving import other_version, run

METHODS = ("exists", "measure", "lifted")
BALL = Source.load(example_path("ball_image"))


def triples(jobs):
    return sorted(
        (job.source.problem.name, job.settings.method, job.settings.order) for job in jobs
    )


def test_the_paper_is_its_figures_and_tables(jobs_of):
    assert triples(jobs_of("experiment=paper")) == sorted(
        [
            *product(["ball_image"], METHODS, range(1, 7)),
            *product(["projection"], METHODS[:2], (2, 3, 4)),
            *product(["pareto"], METHODS[:2], (1, 2, 4)),
            *product(["pareto_zoom"], METHODS[:1], (4, 5)),
            *product(["min_map"], METHODS, range(1, 6)),
        ]
    )


def test_example_narrows_an_experiment_and_other_keys_replace_its_values(jobs_of):
    jobs = jobs_of("experiment=paper", "example=pareto", "order=3", "solver=scs")
    assert triples(jobs) == [("pareto", "exists", 3), ("pareto", "measure", 3)]
    assert {job.settings.solver for job in jobs} == {"scs"}


def test_files_join_an_experiment_without_taking_its_values(jobs_of):
    jobs = jobs_of("experiment=paper", "example=pareto_zoom", "--problem", example_path("min_map"))
    assert triples(jobs)[0] == ("min_map", "auto", None)
    assert len(jobs) == 3


def test_every_key_reaches_the_job(jobs_of):
    keys = ["method=lifted", "order=auto", "solver=clarabel", "time_limit=1e2", "sparsity=off"]
    [job] = jobs_of("example=pareto", *keys, "symmetry=false", "tolerance=0.7%,0.007")
    assert job.settings == JobSettings("lifted", None, "clarabel", 0.007, 100.0, "off", False)


def test_hydras_own_sweep_syntax_works(jobs_of):
    jobs = jobs_of("example=glob(pareto*)", "order=range(1,3)")
    assert triples(jobs) == list(product(["pareto", "pareto_zoom"], ["auto"], (1, 2)))


def test_a_job_is_its_content_settings_and_code(tmp_path):
    text = example_path("ball_image").read_text()
    (tmp_path / "copy.yaml").write_text(f"# another comment\n{text}")
    (tmp_path / "edit.yaml").write_text(text.replace("<= 1", "<= 0.9"))
    job = Job(BALL, JobSettings(order=2))
    assert Job(Source.load(tmp_path / "copy.yaml"), job.settings).id == job.id
    assert Job(Source.load(tmp_path / "edit.yaml"), job.settings).id != job.id
    assert Job(BALL, JobSettings(order=2, symmetry=False)).id != job.id
    assert run("--version").stdout == f"polyimage {installed_version()}\n"
    assert code_version() not in run("--version", env=other_version(tmp_path)).stdout


def test_the_runner_s_code_counts_for_a_node_but_not_for_a_job(tmp_path):
    edited = run("--version", env=other_version(tmp_path, polyimage_runner)).stdout
    assert code_version() in edited
    assert installed_version() not in edited


def test_a_job_gets_threads_by_its_share_of_the_work_left():
    nodes = [Node(8, 64e9), Node(16, 8e9)]
    large = Demand(Job(BALL, JobSettings("exists", 8)), seconds=100, memory=20e9)
    assert large.threads(nodes, seconds_left=10_000) == 1
    assert large.threads(nodes, seconds_left=600) == 4
    assert large.threads(nodes, seconds_left=100) == 8  # all of the one node that it fits on
    serial = Demand(Job(BALL, JobSettings("exists", 8, "scs")), seconds=100, memory=20e9)
    assert serial.threads(nodes, seconds_left=100) == 1


def test_blas_is_held_to_the_threads_asked_for(monkeypatch):
    from polyimage.support.threads import blas_threads

    monkeypatch.setattr("os.environ", {})
    for threads in (1, 2):
        with blas_threads(threads):
            pools = [pool for pool in threadpool_info() if pool["prefix"] == "libscipy_openblas"]
            assert {pool["num_threads"] for pool in pools} == {threads}


@pytest.mark.parametrize(
    ("settings", "status", "spent", "expected"),
    [
        (JobSettings("exists", 3), "empty", 1, Status.DONE),
        (JobSettings("exists", 3), "uncertified", 1, Status.FAILED),
        (JobSettings("exists", 3, time_limit=5), "done", 4, Status.DONE),
        (JobSettings("exists", 3, time_limit=5), "done", 6, Status.TIMED_OUT),
        (JobSettings(time_limit=5), "done", 6, Status.DONE),
        (JobSettings(tolerance=0.01), "tolerance_not_met", 6, Status.FAILED),
        (JobSettings(tolerance=0.01, time_limit=5), "tolerance_not_met", 6, Status.TIMED_OUT),
    ],
)
def test_only_a_full_answer_is_done(settings, status, spent, expected):
    from polyimage_runner.cluster.worker import judge

    summary = {"status": status, "reason": "why", "volume_error": 0.05, "gap": None}
    assert judge(Job(BALL, settings), summary, spent)[0] is expected


@pytest.mark.parametrize(
    ("error", "status", "files"),
    [
        (MemoryError(), Status.OUT_OF_MEMORY, []),
        (KeyError("k"), Status.FAILED, ["error.txt"]),
        (OSError(errno.ENOSPC, "No space left on device"), Status.FAILED, []),
    ],
)
def test_an_exception_in_a_job_becomes_its_status(error, status, files, monkeypatch):
    from polyimage_runner.cluster.worker import _attempt

    def approximate(*_, **__):
        raise error

    monkeypatch.setattr(polyimage, "approximate", approximate, raising=False)
    ending = _attempt(Job(BALL, JobSettings()), None, print)
    assert (ending.outcome.status, list(ending.files)) == (status, files)
    assert ending.is_worth_retrying == isinstance(error, OSError)
