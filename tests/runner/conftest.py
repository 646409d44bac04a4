"""The runner's tests drive the real command, with real Ray and MLflow, on loopback."""

import os
import pickle
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock

from polyimage_runner.sweep.schema import ENVIRONMENT
from runner.driving import MARKUP_NAME, client_of, start


@pytest.fixture(scope="session")
def small_sweep(tmp_path_factory):
    """One default sweep for all of pytest's processes. Tests that change its store copy it."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "small"
    folder.mkdir(exist_ok=True)
    with FileLock(folder / "lock"):
        if not (kept := folder / "sweep.pickle").exists():
            kept.write_bytes(pickle.dumps(run_small_sweep(folder)))
        return pickle.loads(kept.read_bytes())


def run_small_sweep(folder):
    """Under strace, where there is one."""
    # Each name holds something that Hydra, OmegaConf, a URI, a page or a spreadsheet would obey.
    problem = folder / "a,b=é ${oc.env:HOME}.yaml"
    problem.write_text(
        f"name: '{MARKUP_NAME}'\nvariables: [x]\nconstraints: [-1 <= x <= 1]\nmap: {{y: x^2}}\n"
    )
    store, trace = folder / "store, é ${x} #%41?", folder / "trace"
    arguments = ["-m", "example=ball_image", "--problem", problem, "method=exists,measure"]
    arguments += ["order=2,3"]
    strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=connect,bind,sendto,sendmsg"]
    prefix = (
        [*strace, "-e", "signal=none", "-s", "0", "-o", trace] if shutil.which("strace") else []
    )
    with start(*arguments, f"store={store}", prefix=prefix) as driver:
        ended = driver.finish()
    return SimpleNamespace(store=store, arguments=arguments, ended=ended, trace=trace)


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """MLflow takes seconds to make its tables. `small_sweep` covers that; the rest copy them."""
    path = tmp_path_factory.mktemp("mlflow") / "mlflow.db"
    client_of(f"sqlite:///{path}").search_experiments()
    return path


@pytest.fixture
def store(tmp_path, empty_database):
    (tmp_path / "store").mkdir()
    shutil.copy(empty_database, tmp_path / "store")
    return tmp_path / "store"


@pytest.fixture
def copied_store(small_sweep, tmp_path):
    return shutil.copytree(small_sweep.store, tmp_path / "moved")


@pytest.fixture
def released_store(tmp_path):
    """In format 1: `example=ball_image method=measure order=1`, without its picture."""
    sample = Path(__file__).parent / "store" / "store_format_1_with_a_result"
    return shutil.copytree(sample, tmp_path / "released")


@pytest.fixture
def own_configs(tmp_path):
    """A user's own folder of configs."""
    files = {
        "example/disc.yaml": "parameters: {r: 1}\nvariables: [a, b]\n"
        "constraints: [a^2 + b^2 <= r^2]\nmap: {u: a, v: b}\n",
        "experiment/radii.yaml": "grids:\n- {example: disc, method: subdivision, tolerance: 5%, "
        "parameters.r: [0.50, 1, 3/2]}\n",
        "solver/rough.yaml": "name: scs\noptions: {eps: 1e-2}\n",
    }
    for name, text in files.items():
        (tmp_path / "conf" / name).parent.mkdir(parents=True)
        (tmp_path / "conf" / name).write_text(text)
    return tmp_path / "conf"


@pytest.fixture(autouse=True, scope="session")
def no_cluster_or_server_of_the_developer_s():
    with pytest.MonkeyPatch.context() as patch:
        for variable in ENVIRONMENT.values():
            patch.delenv(variable, raising=False)
        patch.setenv("RAY_worker_niceness", "0")  # or the tests that run beside them starve them
        yield
