"""A default sweep: private Ray, embedded MLflow."""

import csv
import getpass
import os
import re
import shutil
import signal

import pytest

import polyimage
from runner.driving import (
    MARKUP_NAME,
    assert_complete,
    client_of,
    listening_hosts,
    living,
    records,
    run,
    runs,
    start,
    statuses,
)

pytestmark = pytest.mark.slow


def test_every_job_is_done_shown_and_logged(small_sweep):
    ended = small_sweep.ended
    assert ended.returncode == 0, ended.stderr
    assert statuses(small_sweep.store) == ["done"] * 8
    assert re.search(r"ball_image +measure +2 +done +yes +2\.366\d", ended.stdout)
    assert MARKUP_NAME in ended.stdout
    assert_complete(small_sweep.store, 8)


def test_a_run_holds_the_configuration_figures_versions_and_machine(small_sweep):
    client = client_of(small_sweep.store)
    [run] = [r for r in runs(client, "job") if r.info.run_name == "ball_image measure r=3"]
    assert (
        run.data.params.items() >= {"order": "3", "solver": "sampled", "symmetry": "true"}.items()
    )
    assert run.data.metrics["objective"] == pytest.approx(2.077896, abs=1e-4)
    assert run.data.metrics["certified"] == 1
    for name in ("margin", "volume_error", "seconds_solve", "seconds_prove", "largest_block"):
        assert name in run.data.metrics
    assert run.data.tags["version.polyimage"].startswith(polyimage.__version__)
    assert run.data.tags["machine.host"] == os.uname().nodename
    assert run.info.user_id == getpass.getuser()
    [sweep] = runs(client, "sweep")
    files = {file.path for file in client.list_artifacts(sweep.info.run_id)}
    assert (sweep.info.status, files) == ("FINISHED", {"report.html", "summary.csv"})


def test_curves_run_over_the_order(small_sweep):
    client = client_of(small_sweep.store)
    curves = {run.info.run_name: run.info.run_id for run in runs(client, "curve")}
    assert len(curves) == 2
    history = client.get_metric_history(curves["measure"], "ball_image/volume_error")
    assert {point.step: point.value for point in history} == {
        record["settings"]["order"]: record["outcome"]["summary"]["volume_error"]
        for record in records(small_sweep.store)
        if record["job"].startswith("ball_image-measure")
    }


def test_each_method_has_the_report_s_colour(small_sweep):
    client, page = client_of(small_sweep.store), (small_sweep.store / "report.html").read_text()
    logged = [*runs(client, "job"), *runs(client, "curve")]
    colours = {(run.data.params["method"], run.data.tags["mlflow.runColor"]) for run in logged}
    assert len(colours) == len({colour for _, colour in colours}) == 2
    for method, colour in colours:
        assert re.search(f'stroke="{colour}"[^>]*/></svg> {method}<', page)


def test_the_summary_has_figures_as_numbers_and_names_as_text(small_sweep):
    with (small_sweep.store / "summary.csv").open() as file:
        rows = {(row["name"], row["method"], row["order"]): row for row in csv.DictReader(file)}
    assert float(rows["ball_image", "exists", "2"]["objective"]) == pytest.approx(
        -0.19053, abs=1e-4
    )
    assert rows[f"'{MARKUP_NAME}", "measure", "3"]["certified"] == "true"


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_nothing_is_sent_beyond_loopback(small_sweep):
    pattern = r'^\d+ +(?:connect|sendto|sendmsg)\(.*?(?:inet_addr\(|AF_INET6, )"([^"]+)"'
    hosts = set(re.findall(pattern, small_sweep.trace.read_text(), re.MULTILINE))
    assert "127.0.0.1" in {host.removeprefix("::ffff:") for host in hosts}
    assert hosts <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}


def test_a_repeat_runs_nothing_even_after_the_store_has_moved(small_sweep, copied_store):
    before = records(copied_store)
    for _ in range(2):  # the second finds the record sealed, and does not open MLflow
        ended = run(*small_sweep.arguments, f"store={copied_store}")
        assert ended.returncode == 0
        assert ended.stderr.splitlines() == [
            f"Ray: private, on this machine. MLflow: {copied_store}/mlflow.db, "
            "experiment polyimage.",
            "8 jobs: 8 done, 0 to run",
        ]
    assert records(copied_store) == before
    logged = runs(client_of(copied_store), "job")
    assert len(logged) == 8
    assert all(run.info.artifact_uri.startswith(copied_store.as_uri()) for run in logged)


def test_rerun_replaces_a_job_and_refines_on_a_single_core(copied_store):
    before = records(copied_store)
    keys = ("example=ball_image", "method=measure", "order=3", "tolerance=null,8%")
    ended = run("-m", *keys, "rerun=true", "workers=1", f"store={copied_store}")
    assert ended.returncode == 0, ended.stderr
    plain, refined = sorted(
        (record for record in records(copied_store) if record not in before),
        key=lambda record: record["settings"]["tolerance"] or 0,
    )
    assert plain["job"] in {record["job"] for record in before}
    assert refined["outcome"]["summary"]["cells"] > 1
    assert refined["outcome"]["summary"]["volume_error"] <= 0.08
    assert_complete(copied_store, 9)

    client = client_of(f"sqlite:///{copied_store}/mlflow.db")
    client.delete_experiment(client.get_experiment_by_name("polyimage").experiment_id)
    assert run("-m", *keys, f"store={copied_store}").returncode == 0
    assert_complete(copied_store, 9)  # the replaced job's first run has not come back


def test_a_released_store_resumes_on_the_cores_that_the_process_may_use(released_store, store):
    shutil.copy(store / "mlflow.db", released_store)
    [before] = records(released_store)
    keys = ("example=ball_image", "method=measure", "order=1,5", f"store={released_store}")
    one_core = ["taskset", "--cpu-list", min(os.sched_getaffinity(0))]
    ended = run("-m", *keys, prefix=one_core)
    assert ended.returncode == 0, ended.stderr
    assert "2 jobs: 1 done, 1 to run" in ended.stderr
    kept, new = records(released_store)
    assert (kept, new["outcome"]["machine"]["cores"], new["outcome"]["threads"]) == (before, "1", 1)
    assert_complete(released_store, 2)


def test_ctrl_c_keeps_the_best_enclosure_and_leaves_no_process(store):
    with start("-m", "example=projection", "tolerance=1e-6", f"store={store}") as driver:
        driver.wait_for(lambda: re.search(r"projection.*  .*\d%", driver.stderr))
        started = driver.descendants()
        assert listening_hosts(started) == {"127.0.0.1"}
        os.killpg(driver.process.pid, signal.SIGINT)  # as a terminal does
        ended = driver.finish()
        assert living(started) == []
    assert ended.returncode == 1
    assert "Traceback" not in ended.stderr
    [record] = records(store)
    assert record["outcome"]["reason"].startswith("interrupted; the tolerance was not met")
    assert polyimage.verify(store / "results" / record["job"] / "result.json")
    assert_complete(store, 1)
