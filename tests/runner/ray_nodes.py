"""A real Ray cluster on loopback, whose nodes are started with `ray start` as the docs say."""

import secrets
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from runner.driving import free_port, start_program, titled, wait_for

# `ray start` will not add a second node to a cluster that is held to loopback, so the nodes
# are told the address to use instead.
_ON_LOOPBACK = ["--node-ip-address=127.0.0.1", "--dashboard-agent-listen-port=0"]
_ONE_SMALL_CORE = ["--num-cpus=1", "--num-gpus=0", "--object-store-memory=100000000"]


class Cluster(ExitStack):
    def __enter__(self):
        folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="pi-", dir="/tmp")))
        (folder / "ray_bootstrap_config.yaml").write_text("{}")  # or Ray looks for a cloud
        port = free_port()
        self.address = f"127.0.0.1:{port}"
        self.env = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        self._node_env = self.env | {
            "HOME": str(folder),
            "RAY_USAGE_STATS_ENABLED": "0",
            # Notice a dead node in seconds.
            "RAY_health_check_initial_delay_ms": "0",
            "RAY_health_check_period_ms": "500",
        }
        self.nodes = []
        try:
            self._start(
                ["--head", f"--port={port}", "--include-dashboard=false", f"--temp-dir={folder}"]
            )
        except BaseException:
            self.close()
            raise
        return self

    def add_node(self, env=None):
        return self._start([f"--address={self.address}"], env)

    def _start(self, role, env=None):
        # Each node works in a folder of its own, and none is told where the store is.
        ports = ["--min-worker-port=0", "--max-worker-port=0"]
        command = [sys.executable, "-m", "ray.scripts.scripts", "start", "--block"]
        node = self.enter_context(
            start_program(
                [*command, *role, *_ON_LOOPBACK, *_ONE_SMALL_CORE, *ports],
                self._node_env | {"PYTHONUNBUFFERED": "1"} | (env or {}),
            )
        )
        node.wait_for(lambda: "Ray runtime started" in node.stdout)
        self.nodes.append(node)
        return node

    def busy_workers(self, task="polyimage-job", nodes=None):
        return [
            worker
            for node in nodes or self.nodes
            for worker in titled(node.descendants(), f"ray::{task}")
        ]

    def wait_until_idle(self):
        wait_for(lambda: not self.busy_workers("polyimage-"))
