"""Logging to a real MLflow server over HTTP, through an outage."""

import shutil
import signal
import socket
import sys
from contextlib import contextmanager, suppress

import pytest

from polyimage_runner.tracking.tracker import mlflow_environment
from runner.driving import (
    assert_complete,
    free_port,
    records,
    run,
    start,
    start_program,
    statuses,
)

pytestmark = pytest.mark.slow


@contextmanager
def mlflow_server(folder, port):
    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", port]
    command += ["--workers", "1", "--backend-store-uri", "sqlite:///server.db"]
    with start_program(command, mlflow_environment(), cwd=folder) as server:
        server.wait_for(listens)
        yield server


def test_the_run_after_an_outage_completes_the_record(tmp_path, empty_database):
    shutil.copy(empty_database, tmp_path / "server.db")
    store, port = tmp_path / "store", free_port()
    uri = f"http://127.0.0.1:{port}"
    sweep = ("-m", "example=ball_image", "method=exists,measure", "order=1,2,3", "workers=1")
    sweep += (f"store={store}", f"tracking.uri={uri}")

    with mlflow_server(tmp_path, port) as server, start(*sweep) as driver:
        driver.wait_for(lambda: any(tmp_path.glob("mlartifacts/*/*/artifacts/*")))
        driver.process.send_signal(signal.SIGSTOP)  # so that it cannot finish before the outage
        server.kill()
        driver.process.send_signal(signal.SIGCONT)
        ended = driver.finish()
    assert ended.returncode == 1
    assert "the results are saved, but not all are logged" in ended.stderr
    assert statuses(store) == ["done"] * 6
    saved = records(store)

    ended = run(*sweep[:-1], f"tracking.uri=http://me:secret@127.0.0.1:{port}")
    assert ended.returncode == 2
    assert f"127.0.0.1:{port}: Connection refused" in ended.stderr
    assert "secret" not in ended.stderr

    with mlflow_server(tmp_path, port):
        assert run(*sweep).returncode == 0
        assert_complete(store, 6, uri)
    assert records(store) == saved
    assert not (store / "mlflow.db").exists()
