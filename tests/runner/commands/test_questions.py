"""bounds, check and simplify, as commands."""

import json
import math

import pytest

from known import FILES
from polyimage_runner.cli import main

DISC = "name: disc\nvariables: [x, y]\nconstraints: [x^2 + y^2 <= 1]\nmap: {a: 2*x - 3, b: y}\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "disc.yaml").write_text(DISC)
    return tmp_path


@pytest.fixture
def command(capsys):
    def run(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        printed = capsys.readouterr()
        return printed.err if status == 2 else printed.out

    return run


def test_bounds(command, folder):
    low, high = json.loads(command("bounds", "disc.yaml", "--json"))["extremes"]["a"]["min"]
    assert -5.004 < low <= -5 <= high < -4.996
    assert "<= max b <=" in command("verify", "out/disc-bounds")
    assert (folder / "out/disc-bounds/image.png").exists()


def test_bounds_at_every_step(command):
    printed = command("bounds", FILES["lotka5"], "--every-step", "--tolerance", "1%")
    assert printed.startswith("lotka5: certified, to within 1%")
    # x + 0.01 x (1 - x - 0.85 y - 0.5 z) runs from 0.93765 to 0.987175.
    assert "step 1         0.9376" in printed
    assert "step 30 " in printed


@pytest.mark.parametrize(
    ("requirement", "status", "words"),
    [
        ("-a>=0.99", 0, "proved"),
        ("a + b <= -0.8", 1, "refuted"),
        ("b <= 1 - 1/2^70", 1, "undecided"),
    ],
)
def test_only_a_proved_check_exits_with_0(command, requirement, status, words):
    flags = ["--require", "x <= 2", "--require", requirement, "--work-limit", 0.3]
    assert command("check", "disc.yaml", *flags, status=status).startswith(f"disc: {words}")
    assert requirement in command("verify", "out/disc-check")


def test_simplify(command, folder):
    command("solve", "disc.yaml")
    flags = ["--shape", "box", "--inner", "--center", "-3,0", "--widths", "2,1"]
    shape = json.loads(command("simplify", "out/disc", *flags, "--out", "box.json", "--json"))
    assert 0.98 < shape["scale"] * math.sqrt(2) <= 1
    assert "lies in f(S)" in command("verify", "box.json")
    assert (folder / "box.png").exists()
    assert "must be even" in command(
        "simplify", "out/disc", "--shape", "polynomial", "--degree", 3, status=2
    )
    assert "takes a result of solve" in command("simplify", "box.json", "--shape", "box", status=2)
    flags = ["--shape", "box", "--out", "out/disc/result.json"]
    assert "would overwrite" in command("simplify", "out/disc", *flags, status=2)


def test_solve_prints_intervals_and_the_share_of_a_region(command, folder):
    (folder / "line.yaml").write_text(
        "variables: [x]\nconstraints: [1 <= x^2 <= 4]\nmap: {y: x}\n"
        "region: {box: {lower: [-4], upper: [4]}}\n"
    )
    rows = {line[:17].strip(): line[17:] for line in command("solve", "line.yaml").splitlines()}
    low, high = map(float, rows["region share"].split(" to "))
    assert 0.247 < low <= 0.25 <= high < 0.253
    for key in ("lies within", "reaches all of"):
        first, second = json.loads(f"[{rows[key]}]")
        assert [*first, *second] == pytest.approx([-2, -1, 1, 2], abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", "--require", "c <= 1"], "requirement 1"),
        (["bounds", "--within", "small"], "--within must be a positive number"),
        (["bounds", "--every-step"], "no 'steps'"),
    ],
)
def test_bad_input_gets_one_message(command, folder, arguments, words):
    assert words in command(arguments[0], "disc.yaml", *arguments[1:], status=2)
    assert not (folder / "out").exists()
