"""The store's own MLflow database: other versions of it, and several experiments in it."""

import sqlite3
from contextlib import closing

import pytest

from runner.driving import assert_complete, client_of, run, runs

pytestmark = pytest.mark.slow


def as_older(path):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    command.downgrade(_get_alembic_config(f"sqlite:///{path}"), "-1")


def as_newer(path):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'from_the_future'")


@pytest.mark.parametrize(
    ("change", "word"),
    [(as_older, "upgraded"), pytest.param(as_newer, "rebuilt", marks=pytest.mark.drill)],
)
def test_another_version_s_database_loses_nothing(change, word, small_sweep, copied_store):
    client = client_of(f"sqlite:///{copied_store}/mlflow.db")
    client.set_tag(runs(client, "job")[0].info.run_id, "remark", "mine")
    change(copied_store / "mlflow.db")
    ended = run(*small_sweep.arguments, f"store={copied_store}")
    assert ended.returncode == 0, ended.stderr
    assert word in ended.stderr
    assert_complete(copied_store, 8)
    [kept] = copied_store.glob("mlflow-*.db")
    for path in [kept, copied_store / "mlflow.db"][: 1 + (change is as_older)]:
        with closing(sqlite3.connect(path)) as database:
            assert database.execute("SELECT 1 FROM tags WHERE key = 'remark'").fetchall()


def test_an_experiment_gets_only_the_jobs_of_its_own_sweeps(copied_store):
    keys = ("example=ball_image", "method=exists", "order=2,3", "tracking.experiment=few, é")
    assert run("-m", *keys, f"store={copied_store}").returncode == 0
    client = client_of(copied_store)
    for name, size in {"polyimage": 9, "few, é": 3, "few, é curves": 1}.items():
        assert len(client.search_runs([client.get_experiment_by_name(name).experiment_id])) == size
