"""What a job prints is kept, also if the job does not live to hand it in."""

import os

from polyimage_runner.cluster import output, worker
from runner.driving import wait_for


def test_a_long_log_keeps_its_end_and_the_next_starts_empty():
    with output.capturing() as printed:
        os.write(1, b"first\n")
        os.write(2, b"last\n")
    assert printed.read() == b"first\nlast\n"
    assert printed.read(most=5) == b"[The first 6 bytes are left out.]\nlast\n"
    with output.capturing() as printed:
        assert printed.read() == b""


def test_the_driver_hears_of_the_log_while_the_job_runs(monkeypatch):
    monkeypatch.setattr(worker, "_SECONDS_BETWEEN_LOG_POSTS", 0.01)
    posts = []
    with output.capturing() as printed, worker._posting_log(printed, posts.append):
        os.write(1, b"iteration 1\n")
        wait_for(lambda: posts)
    assert posts == [{"log": b"iteration 1\n"}]
