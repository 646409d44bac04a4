"""Two machines of a test's own: network namespaces, joined by one cable and to nothing else."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from runner.driving import Command, start_program, titled

RAY = Path(sys.executable).with_name("ray")
# As anyone but root, a user namespace is what permits the others.
AS_ROOT = [] if os.geteuid() == 0 else ["--user", "--map-root-user"]
HOLD = ["sh", "-c", "echo ready; exec sleep infinity"]


def can_make_hosts():
    cable = ["unshare", *AS_ROOT, "--net", "ip", "link", "add", "type", "veth"]
    has_tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    return has_tools and subprocess.run(cable, capture_output=True).returncode == 0


@dataclass
class Host:
    holder: Command  # the process that keeps its namespace alive
    address: str
    hardware_address: str
    ray: Command | None = None

    @property
    def prefix(self):
        """Runs a command on this host."""
        user = ["--user", "--preserve-credentials"] if AS_ROOT else []
        return ["nsenter", "--target", str(self.holder.process.pid), *user, "--net"]

    def ip(self, words):
        subprocess.run([*self.prefix, "ip", *words.split()], check=True)

    def running(self, title):
        return titled(self.ray.descendants(), title)

    def lose_power(self):
        """The link goes down first, so that no connection is seen to close."""
        self.ip("link set cable down")
        self.ray.kill()


class TwoHosts(ExitStack):
    def __enter__(self):
        self.head = self._host(["unshare", *AS_ROOT, "--net"], 1)
        self.worker = self._host([*self.head.prefix, "unshare", "--net"], 2)
        far_end = self.worker.holder.process.pid
        self.head.ip(f"link add cable type veth peer name cable netns {far_end}")
        for host, other in ((self.head, self.worker), (self.worker, self.head)):
            host.ip("link set lo up")
            host.ip(f"link set cable address {host.hardware_address} up")
            host.ip(f"address add {host.address}/24 dev cable")
            # As behind a router: no failed look-up tells the sender that the other is gone.
            host.ip(f"neighbour add {other.address} lladdr {other.hardware_address} dev cable")
        self.address = f"{self.head.address}:6379"
        self.env = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        return self

    def start_ray(self, host, cores, memory):
        folder = self.enter_context(tempfile.TemporaryDirectory(prefix="pi-", dir="/tmp"))
        Path(folder, "ray_bootstrap_config.yaml").write_text("{}")  # or Ray looks for a cloud
        private = {
            "HOME": folder,
            "RAY_TMPDIR": folder,
            "RAY_USAGE_STATS_ENABLED": "0",
            "MPLCONFIGDIR": str(Path.home() / ".cache" / "matplotlib"),
            "PYTHONUNBUFFERED": "1",
        }
        if host is self.head:
            role = ["--head", "--include-dashboard=false"]
        else:
            role = [f"--address={self.address}"]
        size = [f"--num-cpus={cores}", f"--memory={memory:.0f}", "--object-store-memory=100000000"]
        command = [RAY, "start", "--block", f"--node-ip-address={host.address}", *role, *size]
        host.ray = self.enter_context(start_program([*host.prefix, *command], self.env | private))
        host.ray.wait_for(lambda: "Ray runtime started" in host.ray.stdout)

    def _host(self, new_namespace, number):
        holder = self.enter_context(start_program([*new_namespace, *HOLD]))
        holder.wait_for(lambda: "ready" in holder.stdout)
        return Host(holder, f"192.0.2.{number}", f"02:00:00:00:00:0{number}")
