"""A machine that is gone stalls no sweep, even if it closed none of its connections."""

import re
import socket
import sys

import pytest

from polyimage_runner.cluster import liveness
from polyimage_runner.cluster.demand import Demand
from polyimage_runner.store.job_settings import JobSettings
from polyimage_runner.store.jobs import Job, Source
from polyimage_runner.support.conf_files import example_path
from runner.cluster.hosts import TwoHosts, can_make_hosts
from runner.cluster.ray_nodes import CELL, JOB, Cluster
from runner.driving import (
    assert_complete,
    kill_all,
    living,
    records,
    start_program,
    statuses,
    wait_for,
)

# The command, but waiting a tenth as long for a silent machine.
IMPATIENT = [
    sys.executable,
    "-c",
    "from polyimage_runner.cluster import liveness; liveness.SECONDS_PER_PROBE /= 10\n"
    "from polyimage_runner.cli import main; raise SystemExit(main())",
]


@pytest.mark.slow
@pytest.mark.skipif(not can_make_hosts(), reason="network namespaces cannot be made here")
def test_the_job_and_the_cells_of_a_node_that_loses_power_are_tried_again(store):
    # Each node has memory for one job. So one is lost whole, and the other loses only a cell.
    job = Job(Source.load(example_path("ball_image")), JobSettings("measure", 2))
    memory = Demand.predict(job).memory
    keys = ("example=ball_image", "method=measure", "order=2", "tolerance=15%,16%")
    keys += ("solver.options.verbose=true",)
    with TwoHosts() as hosts:
        head, worker = hosts.head, hosts.worker
        hosts.start_ray(head, cores=1, memory=memory)
        place = (f"store={store}", f"ray.address={hosts.address}")
        with start_program([*head.prefix, *IMPATIENT, "-m", *keys, *place], hosts.env) as driver:

            def freeze_once_started(host, jobs):
                """The driver prints a job's progress once it knows where the job runs."""
                driver.wait_for(lambda: len(set(re.findall(r"(\d+)%  ", driver.stderr))) == jobs)
                [process] = host.running(JOB)
                process.suspend()
                return process

            survivor = freeze_once_started(head, jobs=1)
            hosts.start_ray(worker, cores=2, memory=memory)
            freeze_once_started(worker, jobs=2)
            survivor.resume()
            driver.wait_for(lambda: worker.running(CELL))
            worker.lose_power()
            ended = driver.finish()
    assert ended.returncode == 0, ended.stderr
    assert "its node was lost; trying again" in ended.stderr
    outcomes = [record["outcome"] for record in records(store)]
    assert sorted(outcome["attempts"] for outcome in outcomes) == [1, 2]
    assert all(outcome["summary"]["cells"] > 1 for outcome in outcomes)
    for job in store.glob("results/*"):  # the cells' logs come home too
        assert (job / "log.txt").read_text().count("sampled: iteration") > 1
    assert_complete(store, 2)


def assert_ended_with_advice(ended):
    assert ended.returncode == 1
    assert "Traceback" not in ended.stderr
    assert "run the same command again to continue" in ended.stderr.splitlines()[-1]


@pytest.mark.slow
@pytest.mark.drill
def test_the_driver_ends_when_the_head_is_killed(store):
    keys = ("example=projection", "tolerance=1e-6", f"store={store}")
    with Cluster(memory=2e9) as cluster:
        cluster.add_node()
        command = [*IMPATIENT, "-m", *keys, f"ray.address={cluster.address}"]
        with start_program(command, cluster.env) as driver:
            driver.wait_for(cluster.busy_workers)
            cluster.kill(cluster.nodes[0].parent())
            assert_ended_with_advice(driver.finish())


@pytest.mark.slow
@pytest.mark.drill
def test_a_private_ray_that_loses_its_head_keeps_finished_jobs_and_leaves_no_process(store):
    keys = ("example=projection", "method=subdivision", "tolerance=20%,1e-6", "workers=1")
    with start_program([*IMPATIENT, "-m", *keys, f"store={store}"]) as driver:
        driver.wait_for(lambda: records(store))
        started = driver.descendants()
        kill_all([process for process in living(started) if process.name() == "gcs_server"])
        assert_ended_with_advice(driver.finish())
        wait_for(lambda: not living(started))
    assert statuses(store) == ["done"]
    assert_complete(store, 1)


def test_a_node_is_lost_while_it_is_silent_or_ray_calls_it_dead(monkeypatch):
    monkeypatch.setattr(liveness, "SECONDS_PER_PROBE", 0.02)
    watch = liveness.NodeWatch()
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        alive = {"node": port.getsockname()}
        assert wait_for(lambda: watch.update(alive)) == {"node"}
        assert (watch.update(alive), watch.lost) == (set(), {"node"})  # it is news only once
        assert watch.is_in_doubt("node")
        port.listen(1000)
        wait_for(lambda: not (watch.update(alive) or watch.lost))
        assert not watch.is_in_doubt("node")
        assert watch.update({}) == {"node"}
