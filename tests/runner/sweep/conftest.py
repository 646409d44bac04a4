import pytest

from polyimage_runner.cli import main
from polyimage_runner.sweep import running


@pytest.fixture
def sweep_of(monkeypatch):
    """The jobs and the destination that a command means, through the real Hydra."""

    def sweep_of(*arguments):
        found = []
        monkeypatch.setattr(running, "run_sweep", lambda _, *given, **k: found.extend(given[:2]))
        assert main(["-m", *map(str, arguments)]) == 0
        return found

    return sweep_of


@pytest.fixture
def jobs_of(sweep_of):
    return lambda *arguments: sweep_of(*arguments)[0]
