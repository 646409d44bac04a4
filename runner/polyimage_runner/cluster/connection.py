"""Start a private Ray on loopback, or join the user's cluster."""

import logging
import os
import secrets
import shutil
import site
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Lock
from urllib.parse import urlsplit

import psutil

from polyimage.internal import machine
from polyimage_runner.cluster.liveness import address_of, watching
from polyimage_runner.errors import UsageError

_USER_HOME = "POLYIMAGE_USER_HOME"
_SUBMITTED = "RAY_JOB_CONFIG_JSON_ENV_VAR"  # set by `ray job submit`
_QUIET = {"logging_level": logging.CRITICAL, "log_to_driver": False}
_CONNECT_SECONDS = 5
_HANDSHAKE_SECONDS = 15


def ray_session(
    address: str | None, workers: int | None, on_loss: Callable[[str], None]
) -> AbstractContextManager[None]:
    """Enter this before anything imports Ray, which reads its environment on import.

    If the head or the driver's own node is lost, `on_loss` is told which, in another thread.
    The process then exits with status 1.
    """
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    # Under `uv run`, Ray would upload the working folder and build a new environment from it.
    os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"
    return _private_ray(workers, on_loss) if address is None else _joined_ray(address, on_loss)


def restore_home() -> None:
    """Give a process of the private Ray the user's home back, for licences and font caches."""
    if _USER_HOME in os.environ:
        os.environ["HOME"] = os.environ.pop(_USER_HOME)


@contextmanager
def _private_ray(workers: int | None, on_loss: Callable[[str], None]) -> Iterator[None]:
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # binds to loopback, on Linux too
    os.environ.pop("RAY_ADDRESS", None)
    import ray

    # Ray puts sockets in here, and their paths may have 107 bytes at most.
    short = None if len(os.fsencode(tempfile.gettempdir())) <= 16 else "/tmp"
    with tempfile.TemporaryDirectory(prefix="pi-", dir=short, ignore_cleanup_errors=True) as folder:
        others = _descendants()

        def clear_away(lost: str) -> None:
            try:
                on_loss(lost)
            finally:
                _kill(_descendants() - others)
                shutil.rmtree(folder, ignore_errors=True)

        watch = ExitStack()
        try:
            # A new worker spends seconds on imports: keep idle ones for the next cells.
            os.environ["RAY_idle_worker_killing_time_threshold_ms"] = "60000"  # noqa: SIM112
            os.environ["RAY_TMPDIR"] = folder
            with _private_home(Path(folder)):
                ray.init(
                    "local",
                    # Ray's own count misses CPU affinity, and every control group but the root.
                    num_cpus=workers or machine.cores(),
                    _memory=int(machine.memory_limit()),  # Ray has no public option for this
                    num_gpus=0,
                    include_dashboard=False,
                    object_store_memory=256 * 2**20,
                    **_QUIET,
                )
            watch.enter_context(_exiting_on_loss(clear_away))
            yield
        finally:
            ours = _descendants() - others
            with watch:
                ray.shutdown()
            _kill(ours)


@contextmanager
def _exiting_on_loss(on_loss: Callable[[str], None]) -> Iterator[None]:
    """Without the head, any call to Ray may block for minutes, `ray.shutdown` included, and no
    exception reaches it. So another thread ends the process; the store is made to survive that."""
    import ray

    context, first_to_notice = ray.get_runtime_context(), Lock()
    head = urlsplit(f"//{context.gcs_address}")
    [own_node] = [node for node in ray.nodes() if node["NodeID"] == context.get_node_id()]

    def give_up(lost: str) -> None:
        with first_to_notice:
            try:
                on_loss(lost)
            finally:
                os._exit(1)

    with (
        watching(
            (str(head.hostname), int(head.port or 0)),
            lambda: give_up(f"Ray's head at {context.gcs_address}"),
        ),
        watching(address_of(own_node), lambda: give_up("Ray's node on the driver's machine")),
    ):
        yield


@contextmanager
def _private_home(folder: Path) -> Iterator[None]:
    """Keeps Ray's token out of the user's home, and Ray off the network.

    Ray asks cloud metadata addresses where it runs, unless its home has this file.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    token = folder / ".ray" / "auth_token"  # Ray would make one too, but announces it
    token.parent.mkdir(mode=0o700)
    token.touch(mode=0o600)
    token.write_text(secrets.token_hex(32))
    os.environ.setdefault("PYTHONUSERBASE", site.getuserbase())
    os.environ.update({_USER_HOME: str(Path.home()), "HOME": str(folder)})
    try:
        yield
    finally:
        restore_home()


def _descendants() -> set[psutil.Process]:
    return set(psutil.Process().children(recursive=True))


def _kill(processes: set[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(processes, timeout=2)


@contextmanager
def _joined_ray(address: str, on_loss: Callable[[str], None]) -> Iterator[None]:
    if address != "auto":
        _require_listening(address)
    if _SUBMITTED not in os.environ:  # else the cluster itself started us
        _require_handshake(address)
    import ray

    try:
        ray.init(address, **_QUIET)
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise _cannot_join(address, str(error)) from None
    with _exiting_on_loss(on_loss):
        try:
            yield
        finally:
            ray.shutdown()


def _require_listening(address: str) -> None:
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port or "/" in address:
        raise UsageError(
            f"ray.address, or RAY_ADDRESS, must be the head's HOST:PORT or auto, not {address!r}. "
            "From outside a cluster, use `ray job submit`; ray.address=local stays on this machine."
        )
    try:
        socket.create_connection((host, port), timeout=_CONNECT_SECONDS).close()
    except OSError as error:
        raise _cannot_join(address, f"{error.strerror or error}. Is its head running?") from None


def _require_handshake(address: str) -> None:
    """Try joining in a process that we can end: `ray.init` itself retries for many minutes."""
    trial = (
        "import os, sys, ray\n"
        "try: ray.init(sys.argv[1], logging_level=50, log_to_driver=False)\n"
        "except Exception as error: print(error, flush=True); os._exit(1)\n"
        "os._exit(0)"
    )
    try:
        ended = subprocess.run(
            [sys.executable, "-P", "-c", trial, address],
            capture_output=True,
            text=True,
            timeout=_HANDSHAKE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise _cannot_join(
            address,
            f"no answer in {_HANDSHAKE_SECONDS} s. Check that this is the head's own port, that "
            "this machine has joined with `ray start`, and that it has the cluster's token.",
        ) from None
    if ended.returncode != 0:
        raise _cannot_join(address, ended.stdout or ended.stderr[-500:])


def _cannot_join(address: str, why: str) -> UsageError:
    return UsageError(f"cannot join the Ray cluster at {address}: {' '.join(why.split())}")
