"""Sweeps on a two-node cluster leave a complete store, whatever is killed on the way."""

import html
import json
import socket

import pytest

import polyimage
import polyimage_runner
from known import FILES
from polyimage_runner.cluster.demand import Demand
from polyimage_runner.store.job_settings import JobSettings
from polyimage_runner.store.jobs import Job, Source
from polyimage_runner.support.conf_files import example_path
from runner.cluster.ray_nodes import CELL, Cluster
from runner.driving import (
    assert_complete,
    client_of,
    kill_all,
    other_version,
    records,
    run,
    runs,
    start,
    statuses,
)

pytestmark = pytest.mark.slow
SIX_JOBS = ("example=ball_image", "method=exists,measure", "order=1,2,3")


@pytest.fixture(scope="module")
def cluster():
    largest = Job(Source.load(example_path("ball_image")), JobSettings("exists", 9, sparsity="off"))
    with Cluster(memory=Demand.predict(largest).memory) as nodes:
        nodes.add_node()
        nodes.add_node()
        yield nodes


@pytest.fixture
def sweep(cluster, store):
    def sweep(*keys, env=None):
        cluster.wait_until_idle()
        place = [f"store={store}", f"ray.address={cluster.address}"]
        return start("-m", *keys, *place, env=cluster.env | (env or {}))

    return sweep


def nodes_used(store):
    return {record["outcome"]["machine"]["node"] for record in records(store)}


def test_jobs_run_on_both_nodes_and_outlive_a_killed_worker(cluster, sweep, store):
    with sweep(*SIX_JOBS) as driver:
        driver.wait_for(lambda: len(cluster.busy_workers()) == 2)
        kill_all(cluster.busy_workers()[:1])
        ended = driver.finish()
    assert ended.returncode == 0, ended.stderr
    assert "was lost; trying again" in ended.stderr
    assert sorted(record["outcome"]["attempts"] for record in records(store)) == [1] * 5 + [2]
    assert len(nodes_used(store)) == 2
    assert_complete(store, 6)


@pytest.mark.drill
def test_a_job_that_keeps_losing_its_worker_fails_and_the_next_run_retries_it(
    cluster, sweep, store
):
    job = ("example=ball_image", "method=measure", "order=2")
    with sweep(*job) as driver:
        driver.wait_for(lambda: kill_all(cluster.busy_workers()) or records(store))
        ended = driver.finish()
    assert ended.returncode == 1
    assert "Run the same command again" in ended.stderr
    [record] = records(store)
    assert (record["outcome"]["status"], record["outcome"]["attempts"]) == ("failed", 3)
    with sweep(*job) as driver:
        assert driver.finish().returncode == 0
    assert statuses(store) == ["done"]
    assert_complete(store, 1)


def test_a_time_out_costs_no_other_job(sweep, store):
    # Order 9 cannot take one step in the time, and order 10 fits on no node.
    keys = ("example=ball_image", "method=exists", "symmetry=false", "sparsity=off")
    with sweep(*keys, "order=1,9,10", "time_limit=1") as driver:
        ended = driver.finish()
    outcomes = {record["settings"]["order"]: record["outcome"] for record in records(store)}
    assert ended.returncode == 1
    assert [outcomes[order]["status"] for order in (9, 10)] == ["timed out", "refused"]
    assert outcomes[1]["summary"]["certified"]
    assert outcomes[9]["summary"]["certified"]
    assert "the largest node has" in outcomes[10]["reason"]
    assert "[1/3] ball_image exists r=10" in ended.stderr
    assert "again" not in ended.stderr  # neither job would fare better
    assert_complete(store, 3)
    page = (store / "report.html").read_text()
    assert outcomes[9]["reason"] in html.unescape(page)
    assert outcomes[10]["reason"] in html.unescape(page)


def test_a_job_keeps_its_solver_s_log_and_its_own_peak_memory(sweep, store):
    # With a time limit, Clarabel runs in a helper process that serves job after job.
    keys = ("example=ball_image", "method=measure", "order=1", "solver=sampled,clarabel")
    with sweep(*keys, "solver.options.verbose=true,false", "time_limit=600") as driver:
        assert driver.finish().returncode == 0
    banners, peaks = {"sampled": "sampled:", "clarabel": "Clarabel.rs"}, {}
    for record in records(store):
        settings, log = record["settings"], store / "results" / record["job"] / "log.txt"
        text = log.read_text() if log.exists() else ""
        shown = [solver for solver, banner in banners.items() if banner in text]
        assert shown == ([settings["solver"]] if settings["solver_options"]["verbose"] else [])
        peaks.setdefault(settings["solver"], []).append(record["outcome"]["summary"]["peak_memory"])
    assert min(peaks["clarabel"]) > max(peaks["sampled"]) + 5e7  # the helper, with CVXPY
    assert_complete(store, 4)


@pytest.mark.drill
def test_a_job_that_does_not_stop_by_itself_is_killed(cluster, sweep, store):
    with sweep("example=ball_image", "method=exists", "order=6", "time_limit=2") as driver:
        [worker] = driver.wait_for(cluster.busy_workers)
        # Once it solves, it has told the driver of its start. Frozen, it is like native code.
        driver.wait_for(lambda: worker.memory_info().rss > 2.2e8)
        worker.suspend()
        ended = driver.finish()
    kill_all([worker])
    [record] = records(store)
    assert (ended.returncode, record["outcome"]["status"]) == (1, "timed out")
    assert "was killed" in record["outcome"]["reason"]


@pytest.mark.drill
def test_a_cell_that_keeps_losing_its_worker_ends_the_job_with_its_best(cluster, sweep, store):
    with sweep("example=projection", "method=subdivision", "tolerance=1e-6") as driver:
        driver.wait_for(lambda: "proved error" in driver.stderr)
        driver.wait_for(lambda: kill_all(cluster.busy_workers(title=CELL)) or records(store))
        assert driver.finish().returncode == 1
    [record] = records(store)
    assert (
        "A worker died: this is the best enclosure so far." in record["outcome"]["summary"]["notes"]
    )
    assert polyimage.verify(store / "results" / record["job"])


@pytest.mark.drill
def test_a_killed_driver_is_completed_by_the_next(sweep, store):
    jobs = ("example=ball_image", "method=exists,measure,lifted", "order=1,2,3")
    with sweep(*jobs) as driver:
        driver.wait_for(lambda: any(store.glob("artifacts/*/artifacts/*")))
        driver.kill()  # with its logger, as when the machine goes down
    before = records(store)
    assert 0 < len(before) < 9
    assert [run.info.status for run in runs(client_of(store), "sweep")] == ["RUNNING"]
    with sweep(*jobs) as driver:
        assert driver.finish().returncode == 0
    assert all(record in records(store) for record in before)
    assert_complete(store, 9)


@pytest.mark.drill
def test_two_sweeps_share_a_store_and_run_no_job_twice(sweep, store):
    keys = ("example=ball_image", "method=measure")
    with sweep(*keys, "order=1,2,3") as first, sweep(*keys, "order=2,3,4") as second:
        assert (first.finish().returncode, second.finish().returncode) == (0, 0)
    assert_complete(store, 4)
    client = client_of(store)
    assert len(runs(client, "sweep")) == 2
    experiment = client.get_experiment_by_name("polyimage").experiment_id
    assert client.search_runs([experiment], run_view_type=2) == []  # none replaced by a later run


def test_an_error_of_ray_s_own_keeps_its_text(sweep, store):
    # As `ray job submit` passes a runtime environment. This one's folder is not there.
    config = {"runtime_env": {"working_dir": "file:///absent/code.zip"}}
    with sweep(*SIX_JOBS, env={"RAY_JOB_CONFIG_JSON_ENV_VAR": json.dumps(config)}) as driver:
        ended = driver.finish()
    assert ended.returncode == 1
    assert "/absent/code.zip" in ended.stderr
    assert "lost" not in ended.stderr


def test_a_wrong_token_is_reported(sweep):
    with sweep(*SIX_JOBS, env={"RAY_AUTH_TOKEN": "0" * 64}) as driver:
        ended = driver.finish()
    assert ended.returncode == 2
    assert "cannot join the Ray cluster" in ended.stderr
    assert "token" in ended.stderr


@pytest.mark.drill
def test_a_killed_node_costs_no_job_and_one_with_another_version_gets_none(
    cluster, sweep, store, tmp_path
):
    doomed = cluster.nodes[1]
    cluster.add_node(other_version(tmp_path, polyimage_runner))
    with sweep(*SIX_JOBS) as driver:
        driver.wait_for(lambda: cluster.busy_workers(doomed))
        cluster.kill(doomed)
        ended = driver.finish()
    assert ended.returncode == 0, ended.stderr
    assert "was lost; trying again" in ended.stderr
    assert "but the driver has polyimage" in ended.stderr
    assert len(nodes_used(store)) == 1
    assert_complete(store, 6)


def test_an_unreachable_cluster_is_reported(store):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        ended = run("-m", *SIX_JOBS, f"store={store}", f"ray.address={address}")
    assert ended.returncode == 2
    assert f"cannot join the Ray cluster at {address}: Connection refused" in ended.stderr


def test_own_methods_and_questions_on_nodes_that_lack_their_code(
    cluster, store, tmp_path, monkeypatch
):
    files = {
        "method/circle.yaml": "_target_: mine.circle\n",
        "method/broken.yaml": "_target_: mine.broken\n",
        "method/mine.py": "circle = lambda *_: 'y1^2 + y2^2 <= 0.01'\nbroken = lambda *_: {}[0]\n",
        "experiment/lab.yaml": "grids:\n"
        "- {example: ball_image, method: [circle, broken, measure], order: 1, repeats: 3}\n"
        f"- {{problem: {FILES['hs071']}, question: [bounds, check], require: y >= 18}}\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    for name, value in cluster.env.items():
        monkeypatch.setenv(name, value)
    cluster.wait_until_idle()
    place = [f"store={store}", f"ray.address={cluster.address}"]
    table = polyimage_runner.run_sweep(["--config-dir", tmp_path, "experiment=lab", *place])

    assert list(table.columns) == (store / "summary.csv").read_text().splitlines()[0].split(",")
    assert table.equals(polyimage_runner.load_store(store))
    broken, circle, measure, bounds, check = table.to_dict("records")
    assert (broken["status"], broken["reason"]) == ("failed", "mine.broken failed: KeyError: 0")
    assert circle["certified"] and circle["margin"] > 0.7
    assert measure["seconds_method_min"] < measure["seconds_method"] < measure["seconds_method_max"]
    assert bounds["min.y.low"] <= 17.0140173 <= bounds["min.y.high"] + 1e-7
    assert (check["status"], check["verdict"]) == ("done", "refuted")
    assert (
        "nodes"
        in next(r for r in records(store) if "bounds" in r["job"])["outcome"]["summary"]["provers"]
    )
    assert (store / "results" / measure["job"] / "log.txt").exists()
    page = html.unescape((store / "report.html").read_text())
    assert "circle r=1" in page and "refuted, by y = 17.01" in page
    logged = {run.info.run_name: run.data.metrics for run in runs(client_of(store), "job")}
    assert logged["hs071 bounds"]["max.y.high"] == bounds["max.y.high"]
    assert_complete(store, 5)
    with pytest.raises(polyimage.PolyimageError, match="unknown key 'odrer'"):
        polyimage_runner.run_sweep(["odrer=2"])
