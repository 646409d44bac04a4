"""Run the `polyimage` command as a user does, and look at what it leaves behind."""

import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

import polyimage
from polyimage_runner.tracking.tracker import mlflow_environment

MARKUP_NAME = "=1+1 <b id=injected>[red]"
PATIENCE = 180  # seconds; only ever waited out when a test fails


class Command:
    def __init__(self, process, out, err):
        self.process, self._out, self._err = process, out, err
        self.seen = set()

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def descendants(self):
        with suppress(psutil.NoSuchProcess):
            self.seen |= set(psutil.Process(self.process.pid).children(recursive=True))
        return self.seen

    def wait_for(self, condition):
        def check():
            assert self.process.poll() is None, f"ended early:\n{self.stdout}\n{self.stderr}"
            return condition()

        return wait_for(check)

    def finish(self):
        self.process.wait(PATIENCE)
        return subprocess.CompletedProcess(
            self.process.args, self.process.returncode, self.stdout, self.stderr
        )

    def kill(self):
        """SIGKILL it and all that it started."""
        started = self.descendants() if self.process.poll() is None else self.seen
        self.process.kill()
        kill_all(started)
        self.process.wait()


@contextmanager
def start_program(command, env=None, cwd=None):
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        with out.open("w") as stdout, err.open("w") as stderr:
            process = subprocess.Popen(
                list(map(str, command)),
                stdout=stdout,
                stderr=stderr,
                env=os.environ | (env or {}),
                cwd=cwd or folder,
                start_new_session=True,
            )
        started = Command(process, out, err)
        try:
            yield started
        finally:
            started.kill()


def start(*arguments, prefix=(), env=None, cwd=None):
    return start_program([*prefix, sys.executable, "-m", "polyimage_runner", *arguments], env, cwd)


def run(*arguments, **options):
    with start(*arguments, **options) as command:
        return command.finish()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def kill_all(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def living(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


def titled(processes, title):
    """Ray names a worker's process after the task that it runs."""
    found = []
    for process in processes:
        with suppress(psutil.Error):
            if title in " ".join(process.cmdline()):
                found.append(process)
    return found


def listening_hosts(processes):
    hosts = set()
    for process in living(processes):
        with suppress(psutil.NoSuchProcess):
            sockets = process.net_connections("inet")
            hosts |= {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}
    return {host.removeprefix("::ffff:") for host in hosts}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def records(store):
    paths = sorted(store.glob("results/[!.]*/record.json"))
    return [json.loads(path.read_text()) for path in paths]


def statuses(store):
    return sorted(record["outcome"]["status"] for record in records(store))


@cache
def _mlflow():
    os.environ.update(mlflow_environment())
    import mlflow

    return mlflow


def client_of(place):
    """A client for a server's URI, or for a snapshot of a store's own database."""
    if isinstance(place, str):
        return _mlflow().MlflowClient(place)
    snapshot = Path(tempfile.mkdtemp(dir=place.parent), "mlflow.db")
    with (
        closing(sqlite3.connect(place / "mlflow.db")) as source,
        closing(sqlite3.connect(snapshot)) as copy,
    ):
        source.backup(copy)
    return _mlflow().MlflowClient(f"sqlite:///{snapshot}")


def runs(client, kind):
    experiments = [experiment.experiment_id for experiment in client.search_experiments()]
    return client.search_runs(experiments, f"tags.kind = '{kind}'")


def assert_complete(store, jobs, uri=None):
    """The store has this many jobs, their proofs hold, and MLflow has each exactly once."""
    saved = {record["job"]: record for record in records(store)}
    assert len(saved) == jobs
    assert len((store / "summary.csv").read_text().splitlines()) == jobs + 1
    client = client_of(uri or store)
    logged, sweeps = runs(client, "job"), runs(client, "sweep")
    assert sorted(run.data.tags["polyimage.key"] for run in logged) == sorted(saved)
    assert len({run.data.tags["sweep"] for run in sweeps}) == len(sweeps)
    assert "RUNNING" not in {run.info.status for run in [*logged, *sweeps]}
    for run in logged:
        record = saved[run.data.tags["polyimage.key"]]
        assert run.data.tags["status"] == record["outcome"]["status"]
        assert run.data.tags["mlflow.parentRunId"] in {sweep.info.run_id for sweep in sweeps}
        assert (
            sorted(file.path for file in client.list_artifacts(run.info.run_id)) == record["files"]
        )
        if record["outcome"]["status"] == "done":
            assert polyimage.verify(store / "results" / record["job"] / "result.json")


def other_version(folder, package=polyimage):
    """An environment in which Python finds an edited copy of the core, or of another package."""
    copy = shutil.copytree(Path(package.__file__).parent, folder / package.__name__)
    (copy / "an_edit.py").write_text("")
    return {"PYTHONPATH": str(folder)}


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
