"""`report --paper`, through pdflatex."""

import shutil
import subprocess

import pytest

from polyimage_runner.cli import main
from polyimage_runner.report.paper import latex
from polyimage_runner.store.folder import Store
from runner.large_store import enlarged

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex"),
]


def assert_compiles(folder):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull" not in done.stdout


def test_figures_are_vectors_and_everything_compiles(copied_store, tmp_path):
    assert main(["report", "--store", str(copied_store), "--paper", str(tmp_path / "paper")]) == 0
    files = {path.name: path.read_bytes() for path in (tmp_path / "paper").iterdir()}
    assert {"ball_image-pictures.pdf", "profile-error.pdf", "ranking.tex"} <= files.keys()
    assert not any(b"/Subtype /Image" in each or b"/Type3" in each for each in files.values())
    assert b"published vars & 212 & 1039" in files["ball_image-table.tex"]
    assert_compiles(tmp_path / "paper")


def test_a_sweep_over_two_parameters(copied_store, tmp_path):
    for folder in sorted(copied_store.glob("results/*"))[1:]:
        shutil.rmtree(folder)
    store = enlarged(Store.open(copied_store), tmp_path / "large", 3, 2)
    assert main(["report", "--store", str(store.root), "--paper", str(tmp_path / "paper")]) == 0
    assert list((tmp_path / "paper").glob("*-map-volume.pdf"))
    assert_compiles(tmp_path / "paper")


def test_any_name_compiles(tmp_path):
    name = r"[a_1] & 5% #$ {\x} ^~ <= é ß θ Λ Α ς 水 ½" + "\0"
    (tmp_path / "t.tex").write_text(latex.tabular("l", [name], [[[name], ["*"]]]), "ascii")
    (tmp_path / "all.tex").write_text(latex.document([("t.tex", name)]), "ascii")
    assert_compiles(tmp_path)
