"""Files that were edited to claim a falsehood, or to cost too much."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import polyimage

FORGED = Path(__file__).parent / "forged"


@pytest.mark.parametrize("flag", [False, True, None, 1, "true"])
def test_an_unproved_enclosure_cannot_be_used_whatever_its_report_says(flag, tmp_path):
    document = json.loads((FORGED / "false_proof.json").read_text())
    document["report"]["certified"] = flag
    (tmp_path / "r.json").write_text(json.dumps(document))
    result = polyimage.load_result(tmp_path / "r.json")
    assert not result.certified
    for use in ("contains([0.9])", "reaches([0.1])", "polynomial", "region", "bounds", "pieces"):
        with pytest.raises(polyimage.ProofError):
            eval(f"result.{use}", {"result": result})


def test_an_edited_report_shows_nothing_as_proved():
    result = polyimage.load_result(FORGED / "edited_report.json")
    assert (result.proved_error, result.inner_volume) == (None, 0)
    assert result.outer_volume >= result.volume > 1900
    assert "volume_error" in result.summary()["estimates"]
    assert "proved error" not in repr(result)


@pytest.mark.parametrize("name", ["extra_goal", "costly_degree", "costly_identity", "costly_terms"])
def test_it_is_refused_in_one_line_within_a_gigabyte(name):
    script = (
        "import resource, sys, polyimage\n"
        "try: polyimage.verify(sys.argv[1])\n"
        "except polyimage.ProofError as error: print(error)\n"
        "try: print(polyimage.load_result(sys.argv[1]).reason)\n"
        "except polyimage.PolyimageError as error: print(error)\n"
        "print(*(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script, FORGED / f"{name}.json"], text=True
    )
    refusal, reason, kilobytes = output.splitlines()
    assert refusal and reason != "None"
    assert int(kilobytes) < 1e6
