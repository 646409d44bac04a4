"""A user's own method, other solvers and other questions: from the command line to their jobs."""

import math
import re
import sys

import pytest

import polyimage
from known import ROOT, assert_encloses, case
from polyimage_runner.cli import main
from polyimage_runner.cluster.asking import OwnMethodError, ask

DISC = "variables: [a, b]\nconstraints: [a^2 + b^2 <= 1]\nmap: {u: a, v: b}\n"
METHOD = """
def circle(problem, order, radius):
    from wording import squares

    return f"{squares(problem.outputs)} <= {radius}^2"
"""


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A user's folder, with a method in a package that imports a module beside it."""
    files = {
        "disc.yaml": DISC,
        "conf/method/circle.yaml": "_target_: mine.shapes.circle\nradius: 0.5\n",
        "mine/__init__.py": "",
        "mine/shapes.py": METHOD,
        "wording.py": "def squares(names):\n    return ' + '.join(f'{y}^2' for y in names)\n",
        "unrelated.py": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def own_jobs(lab, jobs_of):
    return lambda *keys: jobs_of("--config-dir", "conf", "--problem", "disc.yaml", *keys)


def result_of(job):
    return ask(job.source.problem, job.settings, job.own_code, workers=1)


def test_too_small_a_set_is_loosened_and_a_large_one_is_left(own_jobs, tmp_path):
    small, large = map(result_of, own_jobs("method=circle", "method.radius=0.5,1.2"))
    assert_encloses(small, -1, 1)
    assert small.margin == pytest.approx(0.75, abs=0.01)
    assert small.volume == pytest.approx(math.pi, rel=0.01)
    assert (large.margin, large.polynomial) == (0, "1.44 - u^2 - v^2")
    small.save(tmp_path / "result.json")
    assert "Proved" in polyimage.verify(tmp_path / "result.json")
    assert not {"mine", "wording"} & sys.modules.keys()


def test_a_change_to_its_code_or_to_what_that_imports_is_another_job(own_jobs, lab):
    ids = [own_jobs("method=circle")[0].id]
    for name in ("unrelated.py", "mine/shapes.py", "wording.py"):
        (lab / name).write_text((lab / name).read_text() + "\n# changed\n")
        ids.append(own_jobs("method=circle")[0].id)
    assert ids[0] == ids[1]
    assert len(set(ids)) == 3


def test_an_inequality_that_is_no_polynomial(own_jobs, lab):
    (lab / "mine/shapes.py").write_text("circle = lambda *_, **__: 'exp(-u^2 - v^2) >= 0.5'")
    result = result_of(*own_jobs("method=circle"))
    assert_encloses(result, -1, 1)
    assert result.volume_error < 0.01


@pytest.mark.parametrize(
    ("code", "error", "words"),
    [
        ("circle = lambda *_, **__: 1 / 0", OwnMethodError, "circle failed: ZeroDivisionError"),
        ("raise SystemExit(3)", OwnMethodError, "SystemExit"),
        ("def circle(:", OwnMethodError, "SyntaxError"),
        ("square = None", OwnMethodError, "mine.shapes has no circle"),
        ("circle = lambda *_, **__: None", polyimage.ProblemError, "expected text or a SymPy"),
        ("circle = lambda *_, **__: 'a <= 1'", polyimage.ProblemError, "unknown name 'a'"),
    ],
)
def test_a_faulty_method(own_jobs, lab, code, error, words):
    (lab / "mine/shapes.py").write_text(code)
    with pytest.raises(error, match=words):
        result_of(*own_jobs("method=circle"))


def test_the_shipped_example(jobs_of):
    result = result_of(*jobs_of("example=ball_image", "method=christoffel", "order=3"))
    assert_encloses(result, -1, 1)
    assert result.volume_error < 0.4


def test_the_example_in_the_docs(jobs_of, tmp_path):
    (tmp_path / "method").mkdir()
    page = (ROOT / "docs/comparing.md").read_text()
    for name, text in re.findall(r"# lab/(\S+)\n(.*?)```", page, re.S):
        (tmp_path / name).write_text(text)
    result = result_of(*jobs_of("--config-dir", tmp_path, "example=ball_image", "method=ball"))
    assert_encloses(result, -1, 1)


def test_sampled_points_lie_in_the_image():
    points = polyimage.sample_image(case("discs4"), 300)
    assert points.shape == (300, 2)
    assert 0.8 < (points**2).sum(axis=1).max() <= 1


def test_a_solver_by_its_name_in_cvxpy(jobs_of):
    jobs = jobs_of("example=ball_image", "method=measure", "order=2", "solver=cvxopt,SCS,scs")
    assert [job.settings.solver for job in jobs] == ["CVXOPT", "scs"]
    # The optimum that the other solvers find.
    assert result_of(jobs[0]).objective == pytest.approx(2.3665, abs=1e-3)


def test_each_question_takes_only_its_own_keys(own_jobs):
    keys = [
        "question=image,bounds,check",
        "require=u <= 2,max(u, v) <= 0.5",
        "method=exists,lifted",
    ]
    assert sorted(job.label for job in own_jobs(*keys, "order=2", "within=1e-3")) == [
        "disc bounds, within 0.001",
        "disc check max(u, v) <= 0.5",
        "disc check u <= 2",
        "disc exists r=2",
        "disc lifted r=2",
    ]


@pytest.mark.parametrize(
    ("keys", "file", "words"),
    [
        (["method=other"], "_target_: absent.circle", "there is no module absent"),
        (["method=other"], "_target_: circle", "must be module.function"),
        (["method=other"], "radius: 1", "needs a _target_"),
        (["method=other"], "_target_: mine.shapes.circle\nname: lifted", "another name"),
        (["method.radius=1"], "", "goes with a method of your own"),
        (["question=check"], "", "needs a requirement"),
        (["question=bounds", "require=u <= 1"], "", "goes with question=check"),
        (["question=bound"], "", "Did you mean 'bounds'"),
        (["repeats=0"], "", "repeats must be a whole number"),
        (["solver=OSQP"], "", "unknown solver"),
    ],
)
def test_bad_keys(lab, capsys, keys, file, words):
    (lab / "conf/method/other.yaml").write_text(file)
    assert main(["-m", "--config-dir", "conf", "--problem", "disc.yaml", *keys]) == 2
    assert words in capsys.readouterr().err
    assert not (lab / "store").exists()


def test_a_robot_s_tips_can_be_swept(own_jobs):
    jobs = own_jobs("--problem", ROOT / "docs/gallery/crane.urdf", "--tip", "hook,extension")
    assert sorted(job.label for job in jobs) == [
        "crane extension auto",
        "crane hook auto",
        "disc auto",
    ]
