"""The proof depends on the problem, the options and the work, and on nothing else."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

import polyimage
from known import case, document_of
from polyimage.engine import loop

pytestmark = pytest.mark.slow

MEASURED = ("seconds", "peak_memory")
RUNS = {
    "no options": ("ball_image", {}),
    "three outputs": ("puma560", {"work_limit": 2.5}),
    "a front": ("schaffer2", {}),
    "programs on cells": ("bnh", {"method": "measure", "order": 2, "tolerance": 0.1}),
}


def written(result):
    with TemporaryDirectory() as folder:
        document = document_of(result, Path(folder))
    for key in MEASURED:
        del document["report"][key]
    return document


def run(name, **how):
    problem, options = RUNS[name]
    return written(polyimage.approximate(case(problem), **options, **how))


@cache
def alone(name):
    return run(name, workers=1)


@contextmanager
def busy_machine():
    spinners = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def scale_the_clock(monkeypatch, factor):
    for name in ("monotonic", "perf_counter"):
        clock = getattr(time, name)
        start = clock()
        monkeypatch.setattr(time, name, lambda c=clock, s=start: s + factor * (c() - s))


@pytest.mark.parametrize("name", RUNS)
def test_two_workers_write_the_same_proof_as_one(name, monkeypatch):
    for threshold in ("WORTH_STARTING", "WORTH_WAITING"):  # or short steps would stay here
        monkeypatch.setattr(loop, threshold, 0)
    assert run(name, workers=2) == alone(name)


def test_a_lent_executor_writes_the_same_proof():
    with ThreadPoolExecutor(2) as executor:
        assert run("no options", executor=executor) == alone("no options")


def test_a_busy_machine_writes_the_same_proof():
    with busy_machine():
        assert run("no options") == alone("no options")


@pytest.mark.parametrize(("name", "factor"), [("no options", 4), ("a front", 1 / 4)])
def test_a_scaled_clock_writes_the_same_proof(name, factor, monkeypatch):
    expected = alone(name)
    scale_the_clock(monkeypatch, factor)
    assert run(name, workers=1) == expected


@pytest.mark.parametrize(
    ("name", "options", "workers"),
    [
        ("bnh", {"tolerance": 1e-7}, 1),
        ("puma560", {"tolerance": 1e-3}, 2),
        ("ball_image", {"method": "exists", "order": 7}, 1),
    ],
)
def test_a_run_that_was_cut_short_is_made_again_from_its_work(name, options, workers):
    cut = polyimage.approximate(case(name), time_limit=3, workers=workers, **options)
    assert cut.summary()["timed_out"]
    work = cut.summary()["work"]
    again = polyimage.approximate(case(name), work_limit=work, workers=1, **options)
    assert again.summary()["work"] == work
    first, second = written(cut), written(again)
    del first["report"], second["report"]
    assert first == second


@pytest.mark.parametrize(
    ("name", "figure"),
    [("r2r_dac", "proved_error"), ("zdt1", "outer_volume"), ("welded_beam", "gap")],
)
def test_more_work_is_never_looser(name, figure):
    results = [
        polyimage.approximate(case(name), tolerance=1e-4, work_limit=limit, workers=1).summary()
        for limit in (0.7, 1.2, 2)
    ]
    assert all(each["work"] <= limit for each, limit in zip(results, (0.7, 1.2, 2), strict=True))
    figures = [each[figure] for each in results]
    assert figures == sorted(figures, reverse=True) and figures[-1] < figures[0]
