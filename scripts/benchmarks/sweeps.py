"""The sweep machinery: its speed-up on two workers, its cost per job, and a repeat."""

import csv
import math
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from running import Rows, timed

from polyimage_runner.store.folder import Store
from runner.large_store import enlarged

SECONDS_OF_WORK = 370  # on one worker, as estimated; the speed-up is stated for five minutes
DISC = """
variables: [x1, x2]
constraints: [x1^2 + x2^2 <= BOUND]
map: {y1: (x1 + x1*x2)/2, y2: (x2 - x1^3)/2}
region: {ball: {center: [0, 0], radius: 1}}
"""
INTERVAL = "{variables: [x], constraints: [0 <= x <= BOUND], map: {y: x^2}}"
MEDIUM = ["method=exists,measure,lifted", "order=4,5"]
TINY = ["method=measure", "order=1", "workers=1"]


@dataclass(frozen=True)
class Timing:
    seconds: float  # of the whole command
    in_jobs: float  # solving, proving, measuring, drawing and saving, summed over the jobs
    jobs: int
    driver_megabytes: float
    logger_megabytes: float
    logger_seconds: float  # of processor time, spent beside the worker and so not in `overhead`

    @property
    def overhead(self) -> float:
        """With one worker, all the time in which it was not inside a job, start-up included."""
        return self.seconds - self.in_jobs


def problems(folder: Path, text: str, count: int) -> list[str]:
    """Copies of a problem, each a little different so that none is skipped."""
    arguments = []
    for index in range(count):
        path = folder / f"problem{index}.yaml"
        path.write_text(text.replace("BOUND", f"1 - {index}/10000"))
        arguments += ["--problem", str(path)]
    return arguments


def sweep(store: Path, arguments: list[str]) -> Timing:
    command = [sys.executable, "-m", "polyimage_runner", "-m", *arguments, f"store={store}"]
    driver_peak = logger_peak = logger_seconds = 0
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        driver = psutil.Popen(command, stdout=output, stderr=output)
        logger = None
        while driver.poll() is None:
            with suppress(psutil.Error):
                driver_peak = max(driver_peak, driver.memory_info().rss)
                logger = logger or next(iter(driver.children()), None)  # its first child
                if logger is not None:
                    logger_peak = max(logger_peak, logger.memory_info().rss)
                    logger_seconds = sum(logger.cpu_times()[:2])
            time.sleep(0.05)
        seconds = time.perf_counter() - started
        if driver.returncode != 0:
            output.seek(0)
            raise RuntimeError(f"the sweep failed:\n{output.read()[-2000:]}")
    with (store / "summary.csv").open() as file:
        spent = [float(row["seconds_job"]) for row in csv.DictReader(file)]
    return Timing(
        seconds, sum(spent), len(spent), driver_peak / 1e6, logger_peak / 1e6, logger_seconds
    )


def speed_up(folder: Path) -> Rows:
    # Two problems, so that the workers' first imports weigh little in the estimate.
    probe = sweep(folder / "probe", [*problems(folder, DISC, 2), *MEDIUM, "workers=1"])
    jobs = [*problems(folder, DISC, math.ceil(2 * SECONDS_OF_WORK / probe.in_jobs)), *MEDIUM]
    one, two = (sweep(folder / f"on{n}", [*jobs, f"workers={n}"]) for n in (1, 2))
    yield from [
        ("measure", "result"),
        (f"{one.jobs} jobs on one worker", f"{one.seconds:.1f} s"),
        ("the same on two workers", f"{two.seconds:.1f} s"),
        ("speed-up", f"{one.seconds / two.seconds:.2f}"),
        ("inside the jobs, summed: on one; on two", f"{one.in_jobs:.1f} s; {two.in_jobs:.1f} s"),
    ]


def overhead(folder: Path) -> Rows:
    rows, timings = [], []
    for count in (50, 500):
        jobs = [*problems(folder, INTERVAL, count), *TINY]
        timing = sweep(folder / f"tiny{count}", jobs)
        timings.append(timing)
        rows += [
            (
                f"overhead per job, {count} tiny jobs, start-up included",
                f"{1000 * timing.overhead / count:.0f} ms",
            ),
            (
                f"peak memory of the driver and of its logger, {count} jobs",
                f"{timing.driver_megabytes:.0f} MB, {timing.logger_megabytes:.0f} MB",
            ),
        ]
    few, many = timings
    further = (many.overhead - few.overhead) / (many.jobs - few.jobs)
    logging = (many.logger_seconds - few.logger_seconds) / (many.jobs - few.jobs)
    yield from [
        ("measure", "result"),
        *rows,
        ("overhead of each further job", f"{1000 * further:.0f} ms"),
        ("logging each further job, on another core", f"{1000 * logging:.0f} ms"),
        ("repeating the 500 finished jobs", f"{sweep(folder / 'tiny500', jobs).seconds:.1f} s"),
    ]


def large_report(folder: Path) -> Rows:
    """Five real jobs, copied for 200 values of two parameters."""
    from playwright.sync_api import sync_playwright

    yield "jobs", "seconds to build", "MB", "seconds to open in Chromium"
    methods = "method=exists,measure,lifted,fitted,christoffel"
    timed("-m", "example=ball_image", methods, "order=3", f"store={folder / 'few'}")
    store = enlarged(Store.open(folder / "few"), folder / "many", 20, 10)
    building, _ = timed("report", "--store", store.root)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = time.perf_counter()
        page.goto(store.report.absolute().as_uri())
        page.screenshot()  # so that it has been drawn
        opening = time.perf_counter() - started
    size = store.report.stat().st_size / 1e6
    yield len(store.records()), f"{building:.1f}", f"{size:.1f}", f"{opening:.1f}"
