"""Files as people save and type them give the clean file's problem, or a cause and a place."""

import json
import random
import re
from pathlib import Path

import pytest

from polyimage.errors import ProblemError
from polyimage.problem.file.reader import load_problem
from polyimage.problem.model import Problem

DOCS = Path(__file__).parents[2] / "docs"
SAMPLE = (Path(__file__).parent / "samples" / "version_1.yaml").read_text(encoding="utf-8")
ARGUMENTS = {
    "name": "sample",
    "variables": ["x", "no"],
    "constraints": ["0 <= x <= 1e-3", "x^2 + no^2 == 010"],
    "map": {"cost": "max(x, 0.1*no)", "y": "x"},
    "region": {"ellipsoid": {"center": [0.1, -2], "radii": ["1/3", 1000]}},
    "goals": ["min", "max"],
}
SAVED = {
    "clean": SAMPLE.encode(),
    **{code: SAMPLE.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "crlf": SAMPLE.replace("\n", "\r\n").encode(),
    "tabs": SAMPLE.replace("  ", "\t").replace(": ", ":\t").replace("- ", "-\t").encode(),
    "one tab": SAMPLE.replace("  y:", "\ty:").encode(),
    "no-break spaces": SAMPLE.replace(" ", "\u00a0").encode(),
    "legacy comment": ("# Größe\n" + SAMPLE).encode("cp1252"),
    "fence": f"```yaml\n{SAMPLE}```\n".encode(),
    "document marks": f"---\n{SAMPLE}---\n".encode(),
    "alias": SAMPLE.replace("[x,", "[&first x,").replace("y: x", "y: *first").encode(),
    "json": json.dumps(ARGUMENTS | {"project": None}, indent="\t").encode(),
}
HEAD = "variables: [x, y]\n"


@pytest.fixture
def load(tmp_path):
    def write_and_load(content):
        path = tmp_path / "my problem.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_problem(path)

    return write_and_load


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_same_problem(load, form):
    assert load(SAVED[form]) == Problem(**ARGUMENTS)


def test_names_stay_text(load):
    problem = load(json.dumps({"variables": ["𝑥", "null"], "map": {"${oc.env:HOME}": "𝑥*null"}}))
    assert (problem.name, problem.variables) == ("my problem", ("𝑥", "null"))
    assert problem.outputs == ("${oc.env:HOME}",)


def test_an_expression_may_span_lines(load):
    problem = load(HEAD + "constraints:\n  - 0 <= x -\n    y <= 1\nmap:\n  f: x\n    - y\n")
    assert (problem.constraints, problem.map) == (("0 <= x - y <= 1",), {"f": "x - y"})


@pytest.mark.parametrize(
    ("text", "line", "column", "cause"),
    [
        ("map:\n  é: x + * y", 3, 10, "missing after '+'"),
        ("map:\n  f: 'x +  z'", 3, 12, "unknown name 'z'"),
        ("map:\n  f: >\n    x +\n    z", 5, 5, "unknown name 'z'"),
        ("map:\n  - f = x + z", 3, 13, "unknown name 'z'"),
        ("map:\n  f: x\n  f: y", 4, 3, "duplicate key 'f', first given on line 3"),
        ("map: [x]\nconstraint: []", 3, 1, "did you mean 'constraints'"),
        ("map: [x]\nregion: {ball: {centre: [0], radius: 1}}", 3, 17, "did you mean 'center'"),
        ("map: [x]\nversion: 4\nnew_key: 1", 3, 10, "reads versions 1 to 3"),
        ("let:\n  a: 2*b\n  b: x\nmap: [a]", 3, 8, "'b'"),
        ("parameters:\n  h: 2*x\nmap: [x]", 3, 6, "a parameter is a constant"),
        ("steps: 2\nmap:\n  z: x", 4, 6, "'z' is no variable"),
        ("steps: 1.5\nmap: {x: x}", 2, 8, "whole number from 1 to 10,000"),
        ("integers: [k]\nmap: [x]", 2, 12, "'k'"),
        ("disturbances: [y]\nmap: {x: x}", 2, 15, "need 'steps'"),
        ("map: [x]\n---\nmap: [y]", 4, 1, "one problem"),
        ("map: [min(x, y)]", 2, 12, "put quotes around it"),
        ("map: [x + 1,5, y]", 2, 12, "write 1.5"),
        ("map:\n  - x\n    - y", 4, 5, "part of the one above"),
        ("map: [x]\nconstraints:\n  - x <= 1\n    - y <= 2", 5, 5, "part of the one above"),
        ("map: [x]\nconstraints:\n  - x <= 1\n    y <= 2", 5, 5, "part of the one above"),
        ("map: [x]\nconstraints:\n  -x <= 1", 4, 3, "'-' and then a space"),
        ("map: [x]\nconstraints:\n  - |x| <= 1", 4, 5, "abs(x)"),
        ("map: [x\nname: a", 2, 6, "not valid YAML"),
        ("// outputs\nmap: [x]", 2, 1, "starts with #"),
        ("map: !!python/object/apply:os.getcwd []", 2, 6, "tags"),
        ("map: &loop [*loop]", 2, 13, "alias"),
        ("map: " + "[" * 50 + "]" * 50, 2, 16, "nested"),
    ],
)
def test_faults_have_a_line_and_a_column(load, text, line, column, cause):
    place = f"my problem.yaml, line {line}, column {column}: "
    with pytest.raises(ProblemError, match=f"{place}.*{re.escape(cause)}"):
        load(HEAD + text)


def test_nested_aliases_are_refused(load):
    levels = [f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]" for i in range(30)]
    with pytest.raises(ProblemError, match="aliases expand"):
        load("\n".join(["a0: &a0 x", *levels]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"x, y\n1, 2\n", "is not a problem"),
        (b"PK\x03\x04\x14\x00", "not a text file"),
        ("variables: [é]".encode("cp1252"), "line 1, column 13.*save the file as UTF-8"),
        (b"#" * 1_000_001, "over 1,000,000 bytes"),
    ],
    ids=["empty", "table", "binary", "code page", "huge"],
)
def test_unusable_files(load, content, cause):
    with pytest.raises(ProblemError, match=cause):
        load(content)


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path / "absent.yaml", tmp_path):
        with pytest.raises(ProblemError, match="cannot read"):
            load_problem(path)


def test_mistyped_files_load_or_get_a_place(load):
    generator = random.Random(0)
    pieces = [*"-:,[]{}&*!|>?'\"#%\\ \n\té", "", "- ", ": ", "\n  ", "[]", "{}"]
    refused = 0
    for _ in range(1500):
        text = SAMPLE
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(text))
            text = text[:at] + generator.choice(pieces) + text[at + generator.randint(0, 8) :]
        try:
            load(text)
        except ProblemError as error:
            assert re.search(r"line \d+, column \d+: .+$", str(error))
            refused += 1
    assert refused > 500


@pytest.mark.parametrize("name", ["robot_workspace", "reachable_set", "beam_tradeoff"])
def test_the_gallery_loads_and_is_in_the_manual(name):
    problem = load_problem(DOCS / "gallery" / f"{name}.yaml")
    assert (problem.name, len(problem.outputs)) == (name, 2)
    assert f"gallery/{name}.yaml" in (DOCS / "problems.md").read_text(encoding="utf-8")


def test_the_manuals_first_example_loads(load):
    manual = (DOCS / "problems.md").read_text(encoding="utf-8")
    assert load(re.search("```yaml\n(.*?)```", manual, re.DOTALL)[1]).outputs == ("y1", "y2")
