"""Sweeps from Python, as tables."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas

from polyimage_runner.errors import UsageError
from polyimage_runner.report.summary import rows_of
from polyimage_runner.store.folder import Store
from polyimage_runner.store.records import Record
from polyimage_runner.support.options import DEFAULT_STORE, RECEIPT


def load_store(path: str | os.PathLike[str] = DEFAULT_STORE) -> pandas.DataFrame:
    """A row for each job in the store, with the columns of its summary.csv."""
    return _table(Store.open(Path(path).expanduser()).records())


def run_sweep(overrides: Sequence[str]) -> pandas.DataFrame:
    """Run `polyimage -m` with these arguments, and return a row for each of the sweep's jobs.

    A job that fails has a row too. Bad input raises a PolyimageError.
    """
    if isinstance(overrides, str):
        raise UsageError("run_sweep takes a list, such as ['example=ball_image', 'order=2,3'].")
    with tempfile.TemporaryDirectory(prefix="polyimage-") as folder:
        receipt = Path(folder, "receipt.json")
        status, last_line = _run(list(map(str, overrides)), receipt)
        if status == 2 or not receipt.exists():
            raise UsageError(last_line.removeprefix("polyimage: ").strip())
        sweep = json.loads(receipt.read_text())
    jobs = set(sweep["jobs"])
    return _table([each for each in Store.open(Path(sweep["store"])).records() if each.job in jobs])


def _run(overrides: list[str], receipt: Path) -> tuple[int, str]:
    """In a process of its own, since Hydra, Ray and the signal handlers each take over theirs."""
    command = [sys.executable, "-P", "-m", "polyimage_runner", "-m", *overrides]
    # An own method may lie in a folder that the caller has added to its path.
    given = {RECEIPT: str(receipt), "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    line = ""
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | given,
        start_new_session=True,  # so that Ctrl-C reaches it once, through us
    ) as process:
        assert process.stderr is not None
        try:
            for line in process.stderr:
                print(line, end="", file=sys.stderr, flush=True)
        except KeyboardInterrupt:
            process.send_signal(signal.SIGINT)
            process.communicate()
            raise
    return process.returncode, line


def _table(records: list[Record]) -> pandas.DataFrame:
    table = pandas.DataFrame(rows_of(records))
    # As when the file is read: a column of numbers is numeric, even with gaps or typed as text.
    for name in table.columns:
        if table[name].isna().all() or name.startswith("parameters."):
            numbers = pandas.to_numeric(table[name], errors="coerce")
            if numbers.isna().equals(table[name].isna()):
                table[name] = numbers
    return table
