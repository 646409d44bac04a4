"""Robots from URDF files, against closed forms."""

import json
import math

import numpy as np
import pytest

import polyimage
from known import ROOT
from polyimage_runner.cli import main
from problem.plain_reading import text_at

CRANE = ROOT / "docs/gallery/crane.urdf"
TEXT = CRANE.read_text()
BRANCH = """<link name="lamp"/><joint name="dimmer-1" type="continuous">
<parent link="ground"/><child link="lamp"/></joint></robot>"""
LAUGHS = "".join(f'<!ENTITY a{i + 1} "{f"&a{i};" * 10}">' for i in range(12))


@pytest.fixture
def changed(tmp_path):
    def write(*pairs, encoding="utf-8"):
        text = TEXT
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "robot.urdf").write_text(text, encoding)
        return tmp_path / "robot.urdf"

    return write


def hook(turn, boom, slide):
    reach = (3 + slide) * math.cos(boom)
    return [reach * math.cos(turn), reach * math.sin(turn), 2 + (3 + slide) * math.sin(boom)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_only_leaf_is_the_tip(changed, encoding, tmp_path):
    polyimage.load_problem(changed(encoding=encoding)).save(tmp_path / "saved.yaml")
    problem = polyimage.load_problem(tmp_path / "saved.yaml")
    assert (problem.variables, problem.outputs) == (("turn", "raise", "slide"), ("x", "y", "z"))
    assert problem.constraints == (
        "-2.0 <= turn <= 2.0",
        "0.0 <= raise <= 1.2",
        "0.0 <= slide <= 2.0",
    )
    assert "Collisions are ignored" in problem.notes[0]


def test_roll_pitch_and_yaw_are_about_fixed_axes(changed):
    # A quarter turn about x and then one about z take (x, y, z) to (z, x, y).
    origin = f'<origin rpy="{math.pi / 2} 0 {math.pi / 2}" xyz="1 0 0"/><axis xyz="0 0 5"/>'
    problem = polyimage.Problem.from_urdf(
        changed('<axis xyz="0 0 1"/>', origin, '"raise"', '"lift"')
    )
    x, y, z = hook(0.3, 0.7, 1.1)
    assert text_at(problem, [[0.3, 0.7, 1.1]])[0] == pytest.approx([1 + z, x, y], abs=1e-12)


def test_a_joint_that_mimics_a_continuous_one_on_another_branch(changed):
    mimic = '<axis xyz="0 0 1"/><mimic joint="dimmer-1" multiplier="0.5" offset="0.1"/>'
    path = changed("</robot>", BRANCH, '<axis xyz="0 0 1"/>', mimic, '"raise"', '"lift"')
    problem = polyimage.Problem.from_urdf(path, "hook")
    assert problem.constraints[0] == "-2*pi <= dimmer_1 <= 2*pi"
    assert text_at(problem, [[4, 0.7, 1.1]])[0] == pytest.approx(hook(2.1, 0.7, 1.1), abs=1e-12)


@pytest.mark.parametrize(
    ("pairs", "tip", "words"),
    [
        (("</robot>", BRANCH), None, "The leaves are hook, lamp"),
        ((), "hock", "did you mean 'hook'"),
        ((), "ground", "no joint moves"),
        (
            ('<limit lower="0" upper="2"', "<limit"),
            None,
            "'slide' is prismatic, so it needs a <limit>",
        ),
        (('upper="1.2"', 'upper="-1"'), None, "'raise' has a lower limit"),
        (('<parent link="ground"/>', '<parent link="hook"/>'), "hook", "closes a loop"),
        (('<child link="hook"/>', '<child link="boom"/>'), "boom", "'mount' closes a loop"),
        (('<child link="hook"/>', '<child link="crook"/>'), None, "'crook'"),
        (('<origin xyz="2 0 0"/>', '<mimic joint="slide"/>'), None, "mimics itself"),
        (('xyz="2 0 0"', 'xyz="2 nan"'), None, "'slide' has xyz='2 nan'.*3 numbers"),
        (('xyz="0 -1 0"', 'xyz="0 0 0"'), None, "axis cannot be"),
        (('"prismatic"', '"floating"'), None, "the type 'floating'"),
        (('xyz="2 0 0"', 'xyz="${length} 0 0"'), None, "xacro"),
        (("</robot>", '<xacro:include filename="a"/></robot>'), None, "xacro"),
        (
            ('<robot name="crane', f'<!DOCTYPE r [<!ENTITY a0 "a">{LAUGHS}]><robot name="&a12;'),
            None,
            "entities",
        ),
        (("</robot>", ""), None, "not XML.*line"),
    ],
)
def test_what_is_refused(changed, pairs, tip, words):
    with pytest.raises(polyimage.ProblemError, match=f"robot.urdf: .*{words}"):
        polyimage.load_problem(changed(*pairs), tip=tip)


def test_a_command_takes_the_file_and_says_that_collisions_are_ignored(tmp_path, capsys):
    assert main(["bounds", str(CRANE), "--tip", "extension", "--json", "--out", str(tmp_path)]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert np.ravel(summary["extremes"]["z"]["max"]) == pytest.approx(
        2 + 4 * math.sin(1.2), abs=0.01
    )
    assert "Collisions are ignored" in summary["notes"][0]
