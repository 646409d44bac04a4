"""The store's format, and its behaviour when files are damaged or writes are cut off."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from polyimage_runner.cli import main
from polyimage_runner.errors import UsageError
from polyimage_runner.store.folder import Store
from polyimage_runner.store.records import Status


@pytest.fixture
def sample(tmp_path):
    """A store in format 1, which every later version must read. Its results are left out."""
    return Store.open(shutil.copytree(Path(__file__).parent / "store_format_1", tmp_path / "s"))


def test_format_1_is_read_and_written_unchanged(sample):
    done, refused = sample.records()
    assert (done.label, done.outcome.status) == ("ball_image exists r=2", Status.DONE)
    assert done.figures()["objective"] == pytest.approx(-0.19053, abs=1e-4)
    assert refused.outcome.status is Status.REFUSED
    [manifest] = sample.manifests()
    assert sorted(manifest.jobs) == [done.job, refused.job]

    path = sample.folder(done.job) / "record.json"
    before = json.loads(path.read_text())
    sample.save_record(done, {})
    assert json.loads(path.read_text()) == before
    assert main(["report", "--store", str(sample.root)]) == 0
    assert "-0.1905" in sample.summary.read_text()


def test_a_later_format_is_refused(sample):
    (sample.root / "store.json").write_text('{"format": 2}')
    with pytest.raises(UsageError, match="store format 2"):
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
