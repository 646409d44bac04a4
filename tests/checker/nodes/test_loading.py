"""The first use on a machine."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow
LOAD = """
import sys, time
from polyimage.checker.budget import OverBudgetError, until
from polyimage.checker.rounded.nodes.loading import load
try:
    with until(time.monotonic() + float(sys.argv[1])):
        load()
except OverBudgetError:
    print("interrupted")
"""


def test_compiling_is_announced_once_and_a_deadline_interrupts_the_wait(tmp_path):
    def load(seconds):
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
        command = [sys.executable, "-c", LOAD, seconds]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return "compiling" in done.stderr, "interrupted" in done.stdout

    assert [load("0.2"), load("inf"), load("inf")] == [(True, True), (True, False), (False, False)]


def test_a_small_problem_does_not_load_the_compiler():
    script = (
        "import sys, polyimage\n"
        "typed = polyimage.Problem(['x', 'y'], ['x^2 + y^2 <= 1'], ['x + x*y', 'y'])\n"
        "assert polyimage.approximate(typed, tolerance=0.01).certified\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
