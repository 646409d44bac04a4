"""What the report, the CSV, the terminal and MLflow say about a set of records."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from known import solved
from polyimage.plots.staircase import gap_label
from polyimage_runner.report.page import write_page
from polyimage_runner.report.summary import write_summary
from polyimage_runner.report.table import table_lines
from polyimage_runner.report.terminal import print_table
from polyimage_runner.store.folder import Store
from polyimage_runner.store.job_settings import JobSettings
from polyimage_runner.store.records import Outcome, Status
from polyimage_runner.tracking.entries import curve_entries, job_entry

STORE = Store.open(Path(__file__).parents[1] / "store" / "store_format_1")
SAMPLE = STORE.records()[0]  # ball_image, done


def record(settings, status=Status.DONE, reason=None, **figures):
    outcome = Outcome(status, reason, summary=SAMPLE.outcome.summary | figures)
    return replace(SAMPLE, job=repr(settings), settings=settings, outcome=outcome)


def page_of(records):
    write_page(STORE, records, page := io.StringIO())
    return page.getvalue()


def rows_of(records):
    write_summary(records, text := io.StringIO())
    return list(csv.DictReader(text.getvalue().splitlines()))


def table_of(records, width=400):
    return [line.text for line in table_lines(records, width)]


@pytest.mark.parametrize(
    "change",
    [
        {"method": "lifted"},
        {"order": 3},
        {"order": None},  # it chose the same order
        {"solver": "scs"},
        {"tolerance": 0.1},
        {"time_limit": 2},
        {"sparsity": "off"},
        {"symmetry": False},
        {"solver_options": {"gap": 0.1}},
        {"method_options": {"samples": 5}},
    ],
    ids=str,
)
def test_jobs_that_differ_in_one_key_are_told_apart(change):
    settings = JobSettings("exists", 2, time_limit=60)
    pair = [record(settings), record(replace(settings, **change))]
    assert "2 done" in page_of(pair)
    assert page_of(pair).count("</b> estimated error") == 2
    for width in (80, 400):
        assert table_of(pair[:1], width) != table_of(pair[1:], width)
    first, second = ({**row, "job": None} for row in rows_of(pair))
    assert first != second
    assert len({job_entry(STORE, each).name for each in pair}) == 2


def test_each_time_limit_has_its_curve_and_the_paper_s_table_takes_any():
    records = [record(JobSettings("exists", r, time_limit=s)) for r in (1, 2) for s in (60, 2)]
    assert [entry.name for entry in curve_entries(records)] == [
        "exists, limit 2 s",
        "exists, limit 60 s",
    ]
    unknowns = SAMPLE.figures()["unknowns"]
    assert re.search(rf"our unknowns</th>\s*<td>{unknowns}</td>", page_of(records))


def test_goals_are_ranked_and_charted_by_the_gap():
    records = [
        record(JobSettings("exists", 2), gap=0.30, volume_error=0.01, proved_error=0.02),
        record(JobSettings("exists", 3), gap=0.02, volume_error=0.50, proved_error=0.60),
    ]
    page = page_of(records)
    assert re.search(r"<td>exists r=3</td>\s*<td>gap ~2%</td>", page)
    assert "Gap against seconds" in page
    wide, narrow = map(float, re.findall(r'<circle cx="[^"]+" cy="([^"]+)"', page))
    assert wide < narrow  # y runs down the page
    [curve] = curve_entries(records)
    assert {("ball_image/gap", 0.30, 2), ("ball_image/gap", 0.02, 3)} <= set(curve.metrics)


def test_a_job_that_is_not_certified_shows_no_error():
    figures = {"certified": False, "volume_error": 2.687, "proved_error": 2.7, "volume": 4.0}
    failed = record(JobSettings("lifted", 4), Status.FAILED, "not certified: why", **figures)
    assert not re.search(r"\b2[67]\d%", page_of([failed]) + "".join(table_of([failed])))
    [row] = rows_of([failed])
    assert (row["volume_error"], row["proved_error"], row["volume"]) == ("", "", "")
    logged = {name for name, _, _ in job_entry(STORE, failed).metrics}
    assert "seconds" in logged
    assert not logged & {"volume_error", "proved_error", "volume"}


@pytest.mark.parametrize("order", [1, 2])  # above 100%, and below
def test_a_caption_gives_the_error_in_its_picture_s_title(order):
    result = solved("ball_image", "measure", order)
    [in_title] = re.findall(r"[\d.,]+%", repr(result))
    page = page_of([record(JobSettings("measure", order), **result.summary())])
    assert re.search(rf"<b>≤?{re.escape(in_title)}</b>", page)


@pytest.mark.parametrize("gap", [0.00012345, 0.12345, 1.095])
def test_a_caption_gives_the_gap_in_its_picture_s_legend(gap):
    [in_legend] = re.findall(r"[\d.,]+%", gap_label(SimpleNamespace(gap=gap)))
    assert f"<b>{in_legend}</b> estimated gap" in page_of(
        [record(JobSettings("exists", 2), gap=gap)]
    )


def test_a_terminal_of_80_columns_keeps_every_name_and_figure_whole(monkeypatch, capsys):
    settings = JobSettings("lifted", 4, "clarabel", 0.01, 600, "off", False, {"max_iter": 50})
    reason = "its worker was lost in each of 3 attempts: it crashed, or was killed by the system"
    records = [
        replace(each, title="a_robot_arm_with_a_long_name", parameters={"upper_length": "0.35"})
        for each in (
            record(settings, objective=-1.23456e-5, gap=0.000123),
            record(replace(settings, order=12), Status.OUT_OF_MEMORY, reason),
        )
    ]
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TTY_COMPATIBLE", "1")  # Rich then takes the output for a terminal
    print_table(records)
    shown = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert max(map(len, shown.splitlines())) <= 80
    words = {word for line in table_of(records)[4:] for word in line.split()}
    assert words | set(reason.split()) <= set(shown.split())


def test_a_default_run_names_the_prover_that_did_the_work():
    figures = {"method": "lifted", "order": 7, "cells": 1, "work": 1.25}
    both = record(JobSettings(), prover="subdivision", tolerance_met="proved", **figures)
    assert "auto: subdivision + lifted" in table_lines([both], 200)[-1].text
    assert "chose subdivision + lifted" in page_of([both])
    [row], entry = rows_of([both]), job_entry(STORE, both)
    assert (row["prover"], row["tolerance_met"], row["work"]) == ("subdivision", "proved", "1.25")
    assert entry.tags["tolerance_met"] == "proved" and ("work", 1.25, 0) in entry.metrics
