"""A head with no CPUs under Ray's own autoscaler, whose fake provider starts nodes on loopback."""

import json
import math
import secrets
import shutil
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from runner.cluster.ray_nodes import JOB
from runner.driving import (
    assert_complete,
    client_of,
    free_port,
    kill_all,
    mlflow_server,
    records,
    run,
    runs,
    start,
    start_program,
    statuses,
    titled,
)

pytestmark = [pytest.mark.slow, pytest.mark.drill]
RAY, POLYIMAGE = (Path(sys.executable).with_name(name) for name in ("ray", "polyimage"))
COMMANDS = (
    "initialization",
    "setup",
    "head_setup",
    "worker_setup",
    "head_start_ray",
    "worker_start_ray",
)
# `ray start --address` refuses a cluster that keeps to loopback.
JOIN = """
import signal, sys
from ray._private.node import Node
from ray._private.parameter import RayParams
ports = {"dashboard_agent_listen_port": 0, "min_worker_port": 0, "max_worker_port": 0}
node = Node(RayParams(gcs_address=sys.argv[1], num_cpus=1, object_store_memory=10**8, **ports))
signal.pause()
"""


def autoscaling_config(address):
    worker = {"CPU": 1, "object_store_memory": 10**8}
    return {
        "cluster_name": "test",
        "max_workers": 1,
        "provider": {
            "type": "fake_multinode",
            "gcs_address": address,
            **dict.fromkeys(
                ("use_node_id_as_ip", "disable_node_updaters", "disable_launch_config_check"), True
            ),
        },
        "head_node_type": "ray.head.default",
        "available_node_types": {
            "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
            "worker": {"resources": worker, "node_config": {}, "min_workers": 0, "max_workers": 1},
        },
        "auth": {},
        "docker": {},
        "file_mounts": {},
        "cluster_synced_files": [],
        **{f"{kind}_commands": [] for kind in COMMANDS},
        "idle_timeout_minutes": 5,
    }


@pytest.fixture(scope="module")
def head():
    with tempfile.TemporaryDirectory(prefix="pi-", dir="/tmp", ignore_cleanup_errors=True) as home:
        port, dashboard = free_port(), free_port()
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")  # or Ray looks for a cloud
        Path(home, "scaling.json").write_text(json.dumps(autoscaling_config(f"127.0.0.1:{port}")))
        env = {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only
            "RAY_USAGE_STATS_ENABLED": "0",
        }
        private = {
            "HOME": home,
            "RAY_TMPDIR": home,
            "PYTHONUNBUFFERED": "1",
            "RAY_FAKE_CLUSTER": "1",
            "RAY_enable_autoscaler_v2": "0",
            "AUTOSCALER_UPDATE_INTERVAL_S": "1",
            "MPLCONFIGDIR": str(Path.home() / ".cache" / "matplotlib"),
        }
        command = [RAY, "start", "--head", "--block", "--num-cpus=0", f"--port={port}"]
        command += [f"--dashboard-port={dashboard}", "--object-store-memory=100000000"]
        command += [f"--ray-client-server-port={free_port()}", "--dashboard-agent-listen-port=0"]
        with start_program(
            [*command, "--autoscaling-config=scaling.json"], env | private, home
        ) as ray:
            ray.wait_for(lambda: "Ray runtime started" in ray.stdout)
            yield SimpleNamespace(
                process=ray,
                env=env,
                private={key: private[key] for key in ("HOME", "RAY_TMPDIR", "MPLCONFIGDIR")},
                address=f"127.0.0.1:{port}",
                dashboard=f"http://127.0.0.1:{dashboard}",
            )


def test_with_no_worker_the_wait_ends_at_the_stated_time(head, store):
    keys = ("example=ball_image", "method=exists", "order=1", "ray.wait_seconds=0.1")
    ended = run("-m", *keys, f"store={store}", env=head.env | {"RAY_ADDRESS": head.address})
    assert ended.stderr.startswith(f"Ray: the cluster at {head.address}. MLflow: {store}")
    assert "Waiting up to 0.1 s for a worker" in ended.stderr
    assert "no node with a CPU, and none came in 0.1 s" in ended.stderr
    assert (ended.returncode, statuses(store)) == (1, ["refused"])


def test_a_submitted_job_sweeps_a_user_s_problem_and_logs_to_their_server(
    head, own_configs, tmp_path, empty_database
):
    shutil.copy(empty_database, tmp_path / "server.db")
    store, uri = tmp_path / "store", f"http://127.0.0.1:{(port := free_port())}"
    variables = {"MLFLOW_TRACKING_URI": uri, "MLFLOW_EXPERIMENT_NAME": "discs"}
    command = [RAY, "job", "submit", "--address", head.dashboard, "--working-dir", own_configs]
    command += ["--runtime-env-json", json.dumps({"env_vars": variables}), "--", POLYIMAGE]
    command += ["-m", "--config-dir", ".", "experiment=radii", f"store={store}"]
    with mlflow_server(tmp_path, port):
        with start_program(command, head.env) as job:
            ended = job.finish()
        assert ended.returncode == 0, ended.stdout + ended.stderr
        assert (
            f"Ray: the cluster at {head.address}. MLflow: {uri}, experiment discs" in ended.stdout
        )
        assert_complete(store, 3, uri)
        client = client_of(uri)
        logged = {run.data.params["parameters.r"]: run for run in runs(client, "job")}
        assert client.get_experiment(logged["1"].info.experiment_id).name == "discs"
    assert logged["3/2"].info.run_name == "disc r=3/2 subdivision, within 5%"
    for typed, radius in {"0.50": 0.5, "1": 1, "3/2": 1.5}.items():
        figures = logged[typed].data.metrics
        assert figures["inner_volume"] <= math.pi * radius**2 <= figures["outer_volume"]
    assert (store / "summary.csv").read_text().splitlines()[0].endswith(",parameters.r")
    page = (store / "report.html").read_text()
    assert "Volume against r" in page
    assert "<th>r = 0.50</th><th>r = 1</th><th>r = 3/2</th>" in page
    assert page.count("<img") == 3


def test_losing_the_last_worker_refuses_nothing(head, store):
    keys = ("example=ball_image", "method=exists", "order=1,2,3", f"store={store}")
    with start("-m", *keys, env=head.env | {"RAY_ADDRESS": head.address}) as driver:
        [worker] = driver.wait_for(lambda: titled(head.process.descendants(), JOB))
        node = worker.parent()
        kill_all([node, *node.children(recursive=True)])
        driver.wait_for(lambda: "Waiting up to 600 s" in driver.stderr.partition("was lost")[2])
        # The fake provider does not notice a dead node, so the next one joins by itself.
        late = [sys.executable, "-c", JOIN, head.address]
        with start_program(late, head.env | head.private) as joined:
            joined.wait_for(lambda: records(store))
            ended = driver.finish()
    assert ended.returncode == 0, ended.stderr
    assert [record["outcome"]["status"] for record in records(store)] == ["done"] * 3
