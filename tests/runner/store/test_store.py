"""The store's format, and its behaviour when files are damaged or writes are cut off."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import pytest

from polyimage_runner.cli import main
from polyimage_runner.cluster.bookkeeping import Bookkeeper, Ending
from polyimage_runner.errors import UsageError
from polyimage_runner.store.folder import Store
from polyimage_runner.store.job_settings import JobSettings
from polyimage_runner.store.jobs import Job, Source
from polyimage_runner.store.records import Outcome, Status
from polyimage_runner.store.settling import settled
from polyimage_runner.support.conf_files import example_path


@pytest.fixture
def sample(tmp_path):
    """A store in format 1, which every later version must read. Its results are left out."""
    return Store.open(shutil.copytree(Path(__file__).parent / "store_format_1", tmp_path / "s"))


def test_format_1_is_read_and_loses_nothing_when_written(sample):
    done, refused = sample.records()
    assert (done.label, done.outcome.status) == ("ball_image exists r=2", Status.DONE)
    assert done.figures()["objective"] == pytest.approx(-0.19053, abs=1e-4)
    assert refused.outcome.status is Status.REFUSED
    [manifest] = sample.manifests()
    assert sorted(manifest.jobs) == [done.job, refused.job]

    path = sample.folder(done.job) / "record.json"
    before = json.loads(path.read_text())
    sample.save_record(done, {})
    after = json.loads(path.read_text())
    assert before["format"] == 1
    assert_kept(before, after)
    assert main(["report", "--store", str(sample.root)]) == 0
    assert "-0.1905" in sample.summary.read_text()


def assert_kept(before, after):
    assert after["format"] == 4
    for key in before.keys() - {"format", "settings", "outcome"}:
        assert after[key] == before[key]
    for key in ("settings", "outcome"):
        assert after[key].items() >= before[key].items()


def test_format_2_is_read_and_loses_nothing_when_written(tmp_path):
    store = Store.open(shutil.copytree(Path(__file__).parent / "store_format_2", tmp_path / "s"))
    [record], [manifest] = store.records(), store.manifests()
    assert record.choices().keys() >= {"parameters.L", "solver.options.gap"}
    assert (manifest.experiments, manifest.user, record.user) == (["arms"], "someone", "someone")
    path = store.folder(record.job) / "record.json"
    before = json.loads(path.read_text())
    store.save_record(record, {})
    assert_kept(before, json.loads(path.read_text()))


def test_format_3_is_read_and_loses_nothing_when_written(tmp_path):
    store = Store.open(shutil.copytree(Path(__file__).parent / "store_format_3", tmp_path / "s"))
    [record] = store.records()
    assert record.result("work") <= record.settings.work_limit == 2
    before = json.loads((path := store.folder(record.job) / "record.json").read_text())
    store.save_record(record, {})
    assert_kept(before, json.loads(path.read_text()))


def test_format_4_is_read_and_written_unchanged(tmp_path):
    store = Store.open(shutil.copytree(Path(__file__).parent / "store_format_4", tmp_path / "s"))
    checked, own = store.records()
    assert (checked.settings.require, checked.result("verdict")) == ("y1 <= 0.5", "refuted")
    assert (own.choices()["method.samples"], len(own.outcome.timings)) == (4000, 2)
    for record in (checked, own):
        before = (store.folder(record.job) / "record.json").read_text()
        store.save_record(record, {})
        assert (store.folder(record.job) / "record.json").read_text() == before


def test_an_earlier_release_s_job_stays_done_while_its_proof_holds(released_store):
    store, source = Store.open(released_store), Source.load(example_path("ball_image"))
    jobs, [record] = (
        [Job(source, JobSettings("measure", order)) for order in (1, 2)],
        store.records(),
    )
    assert [job.id for job in settled(jobs, store, rerun=False)] == [record.job, jobs[1].id]
    assert settled(jobs, store, rerun=True) == jobs
    result = store.folder(record.job) / "result.json"
    result.write_text(result.read_text().replace("x2^2 <= 1", "x2^2 <= 2"))
    assert settled(jobs, store, rerun=False) == jobs


@pytest.mark.parametrize("status", [Status.REFUSED, Status.FAILED, Status.TIMED_OUT])
def test_a_rerun_that_falls_short_keeps_the_finished_result(status, released_store):
    store = Store.open(released_store)
    [before] = store.records()
    job = Job(Source.load(example_path("ball_image")), before.settings, before.code)
    bookkeeper = Bookkeeper("sweep", store, Mock(), Mock())
    assert bookkeeper.left_to_run([job], rerun=True) == [job]
    assert bookkeeper.claim(job)
    bookkeeper.end(job, Ending(Outcome(status, "why")))
    assert store.records() == [before]
    assert bookkeeper.ended[job.id].outcome.reason == "why; its earlier result is kept"


def test_two_problems_of_one_name_get_distinct_titles(sample):
    done, _ = sample.records()
    sample.save_record(replace(done, job="other", problem="b" * 16, family="b" * 16), {})
    assert len({record.title for record in sample.records()}) == 2


def test_a_later_format_is_refused(sample):
    (sample.root / "store.json").write_text('{"format": 5}')
    with pytest.raises(UsageError, match="store format 5"):
        Store.create(sample.root)


def test_a_cut_off_record_or_a_missing_file_makes_the_job_run_again(sample):
    done, refused = sample.records()
    sample.save_record(replace(done, files=["result.json"]), {"result.json": b"{}"})
    assert sample.record(done.job) is not None
    (sample.folder(done.job) / "result.json").unlink()
    (sample.folder(refused.job) / "record.json").write_text('{"format": 1, "job')
    assert sample.records() == []


def test_a_write_that_fails_leaves_the_old_record(sample, monkeypatch):
    before = sample.records()

    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        sample.save_record(replace(before[0], finished=0.0), {"result.json": b"{}"})
    assert sample.records() == before
