"""Which code, which machine and which user made a result."""

import functools
import getpass
import hashlib
import os
import platform
from importlib import metadata
from pathlib import Path

import polyimage
from polyimage.internal import machine

_LIBRARIES = ("numpy", "scipy", "python-flint", "cvxpy", "clarabel", "scs", "mosek", "ray")


@functools.cache
def code_version() -> str:
    """The release and a digest of the core's source, so that an edited checkout counts as new."""
    return f"{polyimage.__version__}+{_digest_of_source(Path(polyimage.__file__).parent)}"


@functools.cache
def installed_version() -> str:
    """What a cluster's nodes must share. The runner's code changes no result, and so is no part
    of a job's identity; but a node runs it, and must understand what the driver sends."""
    return f"{code_version()} (runner {_digest_of_source(Path(__file__).parents[1])})"


def _digest_of_source(root: Path) -> str:
    digest = hashlib.sha256()
    names = sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py"))
    # Only a wheel has the configs in this folder, and their code travels with its jobs.
    for name in (name for name in names if not name.startswith("conf/")):
        digest.update(name.encode() + b"\0" + (root / name).read_bytes())
    return digest.hexdigest()[:10]


@functools.cache
def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        for found in metadata.distributions(name=name):
            versions.setdefault(name, found.version)
    return versions


@functools.cache
def this_machine() -> dict[str, str]:
    return {
        "host": platform.node(),
        "system": platform.platform(),
        "processor": _processor(),
        "cores": str(machine.cores()),
        "memory": str(machine.memory()),
    }


def user_name() -> str:
    try:
        return os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.machine()
