"""What the commands that answer one question share: progress, files, and the printed answer."""

import atexit
import gc
import json
import os
import shutil
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

import polyimage
from polyimage_runner.errors import UsageError
from polyimage_runner.store.result_files import (
    FRONT,
    IMAGE,
    RESULT,
    VIEW,
    write_result_files,
    write_view,
)
from polyimage_runner.support import options, wording

Summary = dict[str, Any]


class Answer(NamedTuple):
    result: Any
    summary: Summary
    files: list[Path]
    is_whole: bool  # whether all its files were written


def problem_of(arguments: Namespace) -> "polyimage.Problem":
    parameters = options.read_assignments(arguments.set)
    return polyimage.load_problem(arguments.file, parameters, tip=arguments.tip)


def limits_of(arguments: Namespace) -> dict[str, Any]:
    return options.read_limits(arguments.time_limit, arguments.work_limit)


def answer(arguments: Namespace, ask: Callable[..., Any], suffix: str = "") -> Answer:
    """Call `ask` on the problem, and write the result's files. `suffix` ends the default folder."""
    workers, problem = options.read_count("--workers", arguments.workers), problem_of(arguments)
    # Collections during the imports and at exit took a quarter of a small solve's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    out = arguments.out or Path("out", wording.slug(problem.name) + suffix)
    require_writable(out)
    # Standard output is for the answer alone, whatever a library prints on the way.
    with redirect_stdout(sys.stderr), _progress_line() as progress:
        result = ask(problem, workers=workers, progress=progress)
        out.mkdir(parents=True, exist_ok=True)
        missing = write_result_files(result, out) + write_view(result, out)
    summary = result.summary()
    summary["notes"] = [*summary["notes"], *missing]
    files = [out / name for name in (RESULT, IMAGE, VIEW, FRONT) if (out / name).exists()]
    return Answer(result, summary, files, not missing)


def show(summary: Summary, text: Callable[[], str], *, as_json: bool) -> None:
    print(json.dumps(summary) if as_json else wording.printable(text()))
    for note in summary["notes"]:
        print(f"note: {wording.printable(note)}", file=sys.stderr)


def laid_out(name: str, verdict: str, rows: Mapping[str, Any]) -> str:
    """A row is a text or a list of lines. Those with nothing to say are left out."""
    lines = [f"{name}: {verdict}"]
    for key, row in rows.items():
        if row and row != wording.MISSING:
            first, *others = row if isinstance(row, list) else [row]
            lines += [f"  {key:<14} {first}", *(f"{'':<17}{line}" for line in others)]
    return "\n".join(lines)


def effort_rows(summary: Summary) -> dict[str, str]:
    shares = [f"{name} {share:.0%}" for name, share in summary["provers"].items()]
    phases = [f"{phase} {wording.seconds(spent)}" for phase, spent in summary["seconds"].items()]
    return {"work": ", ".join([f"{summary['work']:.10g}", *shares]), "seconds": ", ".join(phases)}


def require_writable(folder: Path) -> None:
    """Refuse now, not after minutes of solving, and leave no empty folder if the solve fails."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise UsageError(f"cannot write into {folder}: {nearest} is a file, not a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise UsageError(f"cannot write into {folder}: no permission for {nearest}.")


@contextmanager
def _progress_line() -> Iterator[Callable[[str], None]]:
    """Show progress on standard error: in place on a terminal, else line by line."""
    if not sys.stderr.isatty():
        quiet_until = time.monotonic() + 2  # a short solve needs no progress in a log

        def log(text: str) -> None:
            if time.monotonic() > quiet_until:
                print(wording.printable(text), file=sys.stderr, flush=True)

        yield log
        return

    def show(text: str) -> None:
        line = wording.printable(text)[: shutil.get_terminal_size().columns - 1]
        print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        show("")
