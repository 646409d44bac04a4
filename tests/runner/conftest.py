"""The runner's tests drive the real command, with real Ray and MLflow, on loopback."""

import shutil
from types import SimpleNamespace

import pytest

from runner.driving import MARKUP_NAME, client_of, start


@pytest.fixture(scope="session")
def small_sweep(tmp_path_factory):
    """One default sweep, under strace where there is one. Tests that change its store copy it."""
    folder = tmp_path_factory.mktemp("small")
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
