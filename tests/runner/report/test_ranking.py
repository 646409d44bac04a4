"""The ranking of methods, against cases that are worked out by hand."""

from dataclasses import replace

import pytest

from polyimage_runner.report.ranking import profile, ranking
from polyimage_runner.store.job_settings import JobSettings
from polyimage_runner.store.records import Status
from runner.report.test_figures_and_names import record, rows_of, table_of


def job(method, order, error, seconds=1.0, problem="p"):
    phases = {"build": 0.0, "solve": seconds, "prove": 5.0, "measure": 9.0}
    status = Status.FAILED if error is None else Status.DONE
    figures = {"volume_error": error, "certified": error is not None, "seconds": phases}
    return replace(record(JobSettings(method, order), status, **figures), problem=problem)


def test_methods_are_compared_at_equal_order():
    records = [
        *(job("exists", 2, 0.4, 1), job("lifted", 2, 0.1, 4)),
        *(job("exists", 3, 0.08, 2), job("lifted", 3, None)),
        *(job("exists", 2, 0.9, problem="q"), job("lifted", 2, 0.1, problem="q")),
        job("exists", 9, 0.001),  # with no rival
    ]
    lifted, exists = ranking(records)
    assert (lifted.name, lifted.places, lifted.certified, lifted.wins) == (
        "lifted",
        [1, 2, 1],
        2,
        2,
    )
    assert exists.error == pytest.approx((4 * 1 * 9) ** (1 / 3))
    assert (exists.seconds, lifted.seconds) == pytest.approx((1, 2))


def test_a_job_with_no_order_competes_at_every_order():
    auto, exists = ranking([job("auto", None, 0.1), job("exists", 2, 0.4), job("exists", 3, 0.2)])
    assert (auto.places, exists.error_ratios) == ([1, 1], [4, 2])


def test_a_profile_counts_failures_as_never_within_reach():
    assert profile([3, 1, float("inf"), 1], 9) == [(1, 0.5), (3, 0.5), (3, 0.75), (9, 0.75)]


def test_repeats_give_the_median_and_the_range_of_the_method_s_own_seconds():
    repeated = job("exists", 2, 0.1)
    phases = {"build": 0.5, "prove": 7.0, "measure": 20.0}
    repeated.outcome.timings = [phases | {"solve": seconds} for seconds in (9.0, 1.0, 2.0)]
    [row] = rows_of([repeated])
    assert [row[f"seconds_method{end}"] for end in ("", "_min", "_max")] == ["2.5", "1.5", "9.5"]
    assert "2.50 (1.50–9.50)" in table_of([repeated])[-1]
