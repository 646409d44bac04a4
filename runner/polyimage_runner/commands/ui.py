"""`polyimage ui`: MLflow's server on a store, on loopback."""

import http.client
import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser
from argparse import Namespace
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from polyimage_runner.errors import UsageError
from polyimage_runner.store.folder import Store
from polyimage_runner.store.records import DEFAULT_EXPERIMENT
from polyimage_runner.store.stand_in import is_writable, stand_in_for
from polyimage_runner.support import options, wording
from polyimage_runner.tracking.entries import CURVES, RUNS
from polyimage_runner.tracking.tracker import DATABASE, EMBEDDED_URI, Tracker, mlflow_environment
from polyimage_runner.tracking.views import VIEW

_HOST, _USUAL_PORT = "127.0.0.1", 5000


def run(arguments: Namespace) -> int:
    asked = arguments.port and options.read_port(arguments.port)
    store = Store.open(arguments.store)
    port = _free_port(asked)
    # SIGINT too: a shell ignores it for what a script starts in the background.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with ExitStack() as cleanup:
        if not is_writable(store):
            note = f"{store.root} is read-only: changes made in the dashboard will not be kept."
            print(wording.printable(note), file=sys.stderr)
            store = cleanup.enter_context(stand_in_for(store, DATABASE))
        return _serve(store, port)


def _serve(store: Store, port: int) -> int:
    latest_first = sorted(store.manifests(), key=lambda manifest: -manifest.started)
    names = [*dict.fromkeys(n for each in latest_first for n in each.experiments)]
    names = names or [DEFAULT_EXPERIMENT]
    experiments = _complete_record(store, names)
    log = store.root / "dashboard.log"
    with log.open("wb") as output:
        server = subprocess.Popen(
            [
                *(sys.executable, "-P", "-m", "mlflow", "server"),
                *("--backend-store-uri", EMBEDDED_URI, "--no-serve-artifacts"),
                *("--default-artifact-root", (store.root.absolute() / "artifacts").as_uri()),
                *("--host", _HOST, "--port", str(port), "--workers", "1"),
            ],
            cwd=store.root,
            env=mlflow_environment(),
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # it starts processes of its own, which we end as one group
        )
    try:
        _wait_until_up(server, port, log)
        query = f"workflowType=machine_learning&viewStateShareKey={VIEW}"
        page = f"http://{_HOST}:{port}/#/experiments/{{}}/runs?{query}"
        for name in names:
            if len(names) > 1:
                print(wording.printable(name))
            print(f"Runs:   {page.format(experiments[name + RUNS])}")
            print(f"Curves: {page.format(experiments[name + CURVES])}&compareRunsMode=CHART")
        print("Ctrl-C stops the dashboard.", flush=True)
        if sys.stdout.isatty() and _has_screen():
            webbrowser.open(page.format(experiments[names[0] + RUNS]))
        server.wait()
        raise UsageError(f"the dashboard stopped; {_end_of(log)}")
    except KeyboardInterrupt:
        return 0
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def _complete_record(store: Store, names: list[str]) -> dict[str, str]:
    """Also serves a store that was moved, or whose sweeps logged to a server elsewhere."""
    with Tracker() as tracker:
        tracker.connect(store, None, names)
        experiments = tracker.wait_until_connected(lambda note: print(note, file=sys.stderr))
        if error := tracker.wait_until_finished():
            print(f"Some runs may be missing: {error}", file=sys.stderr)
    return experiments


def _free_port(asked: int | None) -> int:
    with socket.socket() as probe:
        # As the server does, or the last dashboard's closed connections would count for a minute.
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, asked or _USUAL_PORT))
        except OSError as error:
            if asked:
                raise UsageError(f"cannot serve on port {asked}: {error.strerror}.") from None
            probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


def _wait_until_up(server: "subprocess.Popen[bytes]", port: int, log: Path) -> None:
    while server.poll() is None:
        with (
            closing(http.client.HTTPConnection(_HOST, port, timeout=5)) as connection,
            suppress(OSError, http.client.HTTPException),
        ):
            connection.request("GET", "/health")
            if connection.getresponse().status == 200:
                return
        time.sleep(0.2)
    raise UsageError(f"the dashboard did not start; {_end_of(log)}")


def _end_of(log: Path) -> str:
    """Quoted, since the log of a read-only store's dashboard is deleted with its stand-in."""
    lines = log.read_text(errors="replace").strip().splitlines()
    return f"{log} ends with: {lines[-1]}" if lines else f"{log} is empty."


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    return sys.platform == "darwin" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ))
