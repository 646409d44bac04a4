"""The driver's handle on its logger, a child process that copies the store to MLflow.

In a process of its own, MLflow's seconds of start-up run beside Ray's, and a tracking server
that hangs holds up no job. The two talk in lines: the driver sends where to log, then the id
of each job that ends, and closes the pipe; the logger answers in JSON when it has connected
and when it has finished. A killed driver closes the pipe too, so the record is completed then.
"""

import errno
import json
import os
import re
import select
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from polyimage_runner.errors import UsageError

if TYPE_CHECKING:
    from polyimage_runner.store.folder import Store

DATABASE = "mlflow.db"
# Relative, for processes that work in the store: not every folder's name survives in a URI.
EMBEDDED_URI = f"sqlite:///{DATABASE}"

_CONNECT_SECONDS = 90  # a server that is gone is noticed sooner; this is for one that is busy


def mlflow_environment() -> dict[str, str]:
    """MLflow with nothing that reaches out, and half a minute's patience with a busy server."""
    patience = {
        "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
        "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "5",
        "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
        "MLFLOW_ARTIFACT_UPLOAD_DOWNLOAD_TIMEOUT": "120",
    }
    private = {
        "MLFLOW_DISABLE_TELEMETRY": "true",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    }
    return patience | dict(os.environ) | private


def without_password(text: str) -> str:
    return re.sub(r"://[^/\s]*@", "://…@", text)


class Tracker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "polyimage_runner.tracking.logger"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=mlflow_environment() | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the driver, which then lets this finish
        )
        assert self._process.stdin is not None and self._process.stdout is not None
        self._requests, self._answers = self._process.stdin, self._process.stdout
        self._connected = False
        self._deadline: float | None = None
        self._place = ""

    def __enter__(self) -> "Tracker":
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.finish()
            if self._connected:
                self._process.wait()
        finally:
            self._process.kill()
            self._process.wait()
            self._answers.close()

    def connect(self, store: "Store", uri: str | None, experiments: list[str]) -> None:
        self._place = without_password(uri or str(store.root / DATABASE))
        self._deadline = None if uri is None else time.monotonic() + _CONNECT_SECONDS
        place = {"store": str(store.root.absolute()), "uri": uri, "experiments": experiments}
        self._send(json.dumps(place))
        os.set_blocking(self._requests.fileno(), False)

    def wait_until_connected(self, say: Callable[[str], object]) -> dict[str, str]:
        """The ids of our experiments by name."""
        wait = None if self._deadline is None else max(self._deadline - time.monotonic(), 0)
        answer = self._receive(wait)
        if answer.get("is_full_disk"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), self._place)
        if "error" in answer:
            raise UsageError(f"cannot use MLflow at {self._place}: {answer['error']}")
        self._connected = True
        if answer["note"]:
            say(answer["note"])
        return dict(answer["experiments"])

    def log(self, job: str) -> None:
        """Never waits. An id that does not get through is caught by the logger's last pass."""
        self._send(job)

    def finish(self) -> None:
        self._requests.close()

    def wait_until_finished(self) -> str | None:
        """What kept the logger from completing the record, if anything did."""
        self.finish()
        error = self._receive(None).get("error")
        return None if error is None else f"MLflow at {self._place}: {error}"

    def _send(self, line: str) -> None:
        with suppress(BlockingIOError, BrokenPipeError):
            self._requests.write(f"{line}\n".encode())

    def _receive(self, wait: float | None) -> dict[str, Any]:
        if not select.select([self._answers], [], [], wait)[0]:
            return {"error": f"no answer in {_CONNECT_SECONDS} s."}
        line = self._answers.readline()
        return json.loads(line) if line else {"error": "the logging process ended unexpectedly."}
