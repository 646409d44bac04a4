"""A real Ray cluster of one-core nodes on loopback, with token authentication.

Run as a program, this file is the process that owns the nodes: it starts one for each line of
its input (the node's extra environment, in JSON), and prints the node's process id.
"""

import json
import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil

from runner.driving import kill_all, titled, wait_for

JOB, CELL = "ray::polyimage-job", "ray::polyimage-cell"


class Cluster(ExitStack):
    def __init__(self, memory):
        super().__init__()
        self._memory = memory

    def __enter__(self):
        # Short, for Ray's sockets. The nodes work in here, and know nothing of any store.
        folder = self.enter_context(tempfile.TemporaryDirectory(prefix="pi-", dir="/tmp"))
        Path(folder, "ray_bootstrap_config.yaml").write_text("{}")  # or Ray looks for a cloud
        self.env = {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only
        }
        private = {
            "HOME": folder,
            "RAY_TMPDIR": folder,
            "RAY_USAGE_STATS_ENABLED": "0",
            "MPLCONFIGDIR": str(Path.home() / ".cache" / "matplotlib"),
            "PYTHONPATH": str(Path(__file__).parents[2]),
        }
        self._owner = self.enter_context(
            subprocess.Popen(
                [sys.executable, "-m", __name__, str(int(self._memory))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                bufsize=1,
                env=os.environ | self.env | private,
                cwd=folder,
            )
        )
        self.callback(self.kill, psutil.Process(self._owner.pid))
        self.nodes = []
        return self

    def add_node(self, env=None):
        print(json.dumps(env or {}), file=self._owner.stdin)
        answer = next(line for line in self._owner.stdout if line.startswith("started "))
        _, self.address, raylet = answer.split()
        self.nodes.append(psutil.Process(int(raylet)))

    def kill(self, node):
        kill_all([node, *node.children(recursive=True)])

    def busy_workers(self, node=None, title=JOB):
        parent = node or psutil.Process(self._owner.pid)
        return titled(parent.children(recursive=True), title)

    def wait_until_idle(self):
        wait_for(lambda: not self.busy_workers())


def _own_nodes(memory):
    from ray.cluster_utils import Cluster

    cluster = Cluster()
    for line in sys.stdin:
        os.environ.update(json.loads(line))
        node = cluster.add_node(
            num_cpus=1,
            memory=memory,
            object_store_memory=10**8,
            include_dashboard=False,
            wait=False,
        )
        raylet = node.all_processes["raylet"][0].process.pid
        print("started", cluster.address, raylet, flush=True)


if __name__ == "__main__":
    _own_nodes(int(sys.argv[1]))
