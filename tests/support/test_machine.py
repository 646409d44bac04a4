"""The limits of the process's own control group count, and those of every group above it."""

import os

import pytest

from polyimage.support import machine

VERSION_2 = (
    "0::/slurm/job/step\n",
    {
        "slurm/job/step/memory.max": "max",
        "slurm/job/memory.max": "1000000",
        "slurm/job/step/cpu.max": "max 100000",
        "slurm/cpu.max": "250000 100000",
        "slurm/other/memory.max": "5",
    },
)
VERSION_1 = (
    "4:memory:/job\n2:cpu,cpuacct:/job\n1:name=systemd:/\n",
    {
        "memory/job/memory.limit_in_bytes": "1000000",
        "memory/memory.limit_in_bytes": str(2**63),
        "cpu,cpuacct/job/cpu.cfs_quota_us": "300",
        "cpu,cpuacct/job/cpu.cfs_period_us": "100",
        "cpu,cpuacct/cpu.cfs_quota_us": "-1",
        "cpu,cpuacct/cpu.cfs_period_us": "100",
    },
)


@pytest.mark.parametrize(("own", "files"), [VERSION_1, VERSION_2])
@pytest.mark.parametrize(("affinity", "cores"), [(8, 3), (2, 2)])
def test_the_least_limit_wins(own, files, affinity, cores, tmp_path, monkeypatch):
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(affinity)))
    assert (machine.cores(), machine.memory()) == (cores, 1_000_000)
