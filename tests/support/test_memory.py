"""A computation's peak memory is its own, and includes its child processes'."""

import subprocess
import sys

import numpy as np
import pytest

from polyimage.support.memory import measuring_memory, peak_memory

BLOCK = 200_000_000  # bytes
FILL_AND_WAIT = f"block = b'x' * {BLOCK}; del block; print(flush=True); input()"


def peak_of(work):
    with measuring_memory():
        work()
        return peak_memory()


def fill():
    return np.ones(BLOCK, dtype=np.uint8)


def test_neither_an_earlier_peak_nor_what_it_left_behind_counts():
    idle = peak_of(lambda: None)
    assert peak_of(fill) - idle == pytest.approx(BLOCK, rel=0.2)
    left_behind = fill()
    assert peak_of(lambda: None) - idle < 0.2 * left_behind.nbytes


def test_a_child_counts_for_the_computation_that_gave_it_work():
    idle = peak_of(lambda: None)
    command, pipe = [sys.executable, "-c", FILL_AND_WAIT], subprocess.PIPE
    with measuring_memory():
        child = subprocess.Popen(command, stdin=pipe, stdout=pipe)
        child.stdout.readline()
        with_child = peak_memory()
    later = peak_of(lambda: None)
    child.communicate(b"\n")
    assert with_child - idle == pytest.approx(BLOCK, rel=0.2)
    assert later - idle < 0.2 * BLOCK
