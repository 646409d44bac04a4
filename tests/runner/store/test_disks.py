"""A store on a disk that is full or read-only. Each is a real mount, seen only by the command."""

import os
import re
import shutil
import signal
import subprocess

import pytest
import requests

from runner.driving import free_port, records, run, start

UNSHARE = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--user", "--map-root-user"])]


def can_mount():
    trial = [*UNSHARE, "mount", "-t", "tmpfs", "none", "/mnt"]
    return shutil.which("unshare") and subprocess.run(trial, capture_output=True).returncode == 0


pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not can_mount(), reason="mount namespaces cannot be made here"),
]


def after(script, folder):
    """A prefix that first runs the script, in which "$0" is the folder."""
    return [*UNSHARE, "sh", "-c", f'{script} && exec "$@"', folder]


def assert_names_the_full_disk(ended, path):
    assert ended.returncode == 1
    assert "Traceback" not in ended.stderr
    message = ended.stderr.splitlines()[-1]
    assert re.match(f"polyimage: {re.escape(str(path))}.*: No space left on device", message)
    assert "run the same command again" in message


@pytest.mark.drill
def test_a_disk_that_fills_during_a_sweep_is_named(store):
    (results := store / "results").mkdir()
    one_page = after('mount -t tmpfs -o size=4k none "$0"', results)
    keys = ("example=ball_image", "method=measure", "order=1", "workers=1", f"store={store}")
    assert_names_the_full_disk(run("-m", *keys, prefix=one_page), results / "ball_image-measure")


def test_a_disk_that_is_full_from_the_start_is_named(tmp_path):
    full = after('mount -t tmpfs -o size=4k none "$0" && echo > "$0/filler"', tmp_path)
    ended = run("-m", "example=ball_image", f"store={tmp_path}", prefix=full)
    assert_names_the_full_disk(ended, tmp_path / "store.json")


@pytest.mark.drill
def test_a_read_only_store_opens_in_the_dashboard(copied_store, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    read_only = after('mount --bind -o ro "$0" "$0"', copied_store)
    command = ("ui", "--store", copied_store, "--port", port := free_port())
    with start(*command, prefix=read_only, env={"TMPDIR": str(scratch)}) as ui:
        ui.wait_for(lambda: "Ctrl-C" in ui.stdout)
        assert "is read-only" in ui.stderr
        server, experiment = f"http://127.0.0.1:{port}", re.search(r"ments/(\d+)", ui.stdout)[1]
        query = {"experiment_ids": [experiment], "filter": "tags.kind = 'job'", "max_results": 99}
        runs = requests.post(f"{server}/api/2.0/mlflow/runs/search", json=query).json()["runs"]
        assert len(runs) == len(records(copied_store))
        file = {"run_id": runs[0]["info"]["run_id"], "path": "image.png"}
        assert requests.get(f"{server}/get-artifact", params=file).content.startswith(b"\x89PNG")
        ui.process.send_signal(signal.SIGINT)
        assert ui.finish().returncode == 0
    assert list(scratch.glob("polyimage-*")) == []
