"""Compiling `bounding.py` once for each machine, and calling it.

Numba cannot be interrupted, so it compiles in a process of its own. If a time limit comes first,
that process goes on, and the next run finds the cache filled. Run this module to fill it early.
"""

import fcntl
import hashlib
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.nodes.records import Answers, Asked
from polyimage.checker.rounded.nodes.tape import MOST_NODES, Tape, tape_of
from polyimage.errors import require
from polyimage.work import spend, unmetered

Kernel = Callable[[Tape, Asked, Answers], None]
BOXES_PER_CALL, SECONDS_PER_CALL = 100, 0.3  # at most, between two looks at the budget
WORST_SECONDS = 2e-8  # of one box, over the cube of its symbols
# Work: for each node, and for each entry of the forms or of the basis that is gone through.
PASS_PER_NODE, PASS_PER_ENTRY = 1.5e-7, 0.75e-9
PIVOT_PER_NODE, PIVOT_PER_ENTRY = 3.5e-8, 0.2e-9


def bound_by_nodes(model: Model, asked: Asked) -> Answers:
    tape, count, kernel = tape_of(model), len(asked.target), load()
    nodes, symbols = len(tape.operation), int(tape.symbols[-1])
    require(max(nodes, len(tape.operands)) <= MOST_NODES, "the graph is too large for its hints")
    columns = len(tape.columns) if asked.box.shape[-1] > len(model.inputs) else len(model.inputs)
    shapes = [(count, 2, columns), *[(count, model.size)] * 3, (count,)]
    require([np.shape(each) for each in asked[:-1]] == shapes, "a box has the wrong shape")
    worst = WORST_SECONDS * symbols**3
    step = max(1, min(BOXES_PER_CALL, int(SECONDS_PER_CALL / worst)))
    afford(size=16 * (nodes + symbols) * symbols)
    point, box = np.full((count, columns), np.nan), np.array(asked.box, float, order="C")
    passes, pivots = np.zeros((2, count), dtype=np.int64)
    answers = Answers(np.full(count, np.inf), box, point, np.zeros_like(point), passes, pivots)
    arrays = [np.array(each, dtype=float, order="C") for each in asked[:-1]]
    for first in range(0, count, step):
        afford(worst)
        rows = slice(first, first + step)
        own = Asked._make([*(each[rows] for each in arrays), bool(asked.is_inside)])
        kernel(tape, own, Answers._make(each[rows] for each in answers))
        spend(passes[rows].sum() * nodes * (PASS_PER_NODE + PASS_PER_ENTRY * symbols))
        spend(pivots[rows].sum() * (nodes * PIVOT_PER_NODE + PIVOT_PER_ENTRY * symbols**2))
    return answers


@cache
def load() -> Kernel:
    if not (_folder() / "ready").exists():
        logging.getLogger("polyimage").warning(
            "polyimage is compiling its bounds for this machine. That takes about a minute, once."
        )
        _wait_for_compiler()
    return _kernel()


@cache
def _folder() -> Path:
    """Numba notices a change only to one file, so the name has a digest of them all."""
    from importlib.metadata import version  # it is slow to load, and most runs never get here

    digest = hashlib.sha256(f"{__file__} {sys.version} {version('numba')}".encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(f"{path.stat().st_mtime_ns}".encode() + path.read_bytes())
    with suppress(OSError, RuntimeError):
        base = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        (folder := base / "polyimage" / digest.hexdigest()[:16]).mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    return Path(tempfile.mkdtemp(prefix="polyimage-"))


def _wait_for_compiler() -> None:
    compiler = subprocess.Popen(
        [sys.executable, "-m", __name__, str(_folder())],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    while compiler.poll() is None:  # if it fails, this process compiles, and shows the cause
        with unmetered():
            afford()
        with suppress(subprocess.TimeoutExpired):
            compiler.wait(0.05)


def _kernel(folder: Path | None = None) -> Kernel:
    import numba

    from polyimage.checker.rounded.nodes.bounding import bound_each

    # The folder is read when the function is decorated, so other users of Numba do not notice.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or _folder())
    try:
        kernel: Kernel = numba.njit(bound_each, cache=True, error_model="numpy")
    finally:
        numba.config.CACHE_DIR = usual
    return kernel


def _fill_cache(folder: Path) -> None:
    """One process compiles, and any others wait for it."""
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if (folder / "ready").exists():
            return
        # Only the types matter, since there are no boxes.
        whole, line, table = np.ones(1, dtype=np.int64), np.zeros(0), np.zeros((0, 2))
        tape = Tape(whole, whole, whole, line, table, line, whole, table, whole > 0, whole, False)
        asked = Asked(np.zeros((0, 2, 1)), table, table, table, line, True)
        _kernel(folder)(tape, asked, Answers(line, asked.box, table, table, whole, whole))
        (folder / "ready").touch()


if __name__ == "__main__":
    _fill_cache(Path(sys.argv[1]) if len(sys.argv) > 1 else _folder())
