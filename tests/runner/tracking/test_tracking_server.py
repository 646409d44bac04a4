"""Logging to a real MLflow server over HTTP, through an outage."""

import shutil
import signal
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from threading import Thread

import pytest

from runner.driving import (
    assert_complete,
    free_port,
    mlflow_server,
    records,
    run,
    start,
    statuses,
)

pytestmark = [pytest.mark.slow, pytest.mark.drill]
HASTY = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"}


@contextmanager
def busy_at_times(port):
    """A proxy that turns every fifth request away."""
    counter, refusals = count(1), []

    class Proxy(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, content = (429, 503)[len(refusals) % 2], b""
            if next(counter) % 5:
                with closing(HTTPConnection("127.0.0.1", port)) as server:
                    server.request(self.command, self.path, body, dict(self.headers))
                    answer = server.getresponse()
                    status, content = answer.status, answer.read()
            else:
                refusals.append(status)
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_HEAD = do_POST = do_PUT = forward

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        Thread(target=proxy.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{proxy.server_port}", refusals
        proxy.shutdown()


def test_the_run_after_an_outage_completes_the_record(tmp_path, empty_database):
    shutil.copy(empty_database, tmp_path / "server.db")
    store, port = tmp_path / "store", free_port()
    uri = f"http://127.0.0.1:{port}"
    sweep = ("-m", "example=ball_image", "method=exists,measure", "order=1,2", "workers=1")
    sweep += (f"store={store}", f"tracking.uri={uri}")

    with mlflow_server(tmp_path, port) as server, start(*sweep, env=HASTY) as driver:
        driver.wait_for(lambda: any(tmp_path.glob("mlartifacts/*/*/artifacts/*")))
        driver.process.send_signal(signal.SIGSTOP)  # so that it cannot finish before the outage
        server.kill()
        driver.process.send_signal(signal.SIGCONT)
        ended = driver.finish()
    assert ended.returncode == 1
    assert "the results are saved, but not all are logged" in ended.stderr
    assert statuses(store) == ["done"] * 4
    saved = records(store)

    ended = run(*sweep[:-1], f"tracking.uri=http://me:secret@127.0.0.1:{port}")
    assert ended.returncode == 2
    assert f"127.0.0.1:{port}: Connection refused" in ended.stderr
    assert "secret" not in ended.stderr

    with mlflow_server(tmp_path, port), busy_at_times(port) as (proxy, refusals):
        assert run(*sweep[:-1], env={"MLFLOW_TRACKING_URI": proxy}).returncode == 0
        assert set(refusals) == {429, 503}
        assert_complete(store, 4, uri)
    assert records(store) == saved
    assert not (store / "mlflow.db").exists()
