"""The command line: parse, dispatch, and turn errors into one message and an exit status.

Each command imports what it needs when it runs, so that `--help` and `solve` start fast.
"""

import argparse
import importlib
import os
import sys
from pathlib import Path
from typing import Any

from polyimage.errors import PolyimageError, ProofError
from polyimage.internal import SPARSITY, method_names
from polyimage_runner.errors import SweepFellShortError, is_full_disk
from polyimage_runner.support import options
from polyimage_runner.support.conf_files import choices
from polyimage_runner.support.wording import printable

SWEEP_HELP = """\
sweeps:
  polyimage -m example=ball_image,projection method=exists,measure 'order=range(1,5)'
  polyimage -m experiment=paper
  polyimage -m --problem a.yaml --problem b.yaml order=2,3
  polyimage -m --problem arm.yaml parameters.length=0.3,0.4 tolerance=1%
  polyimage -m --config-dir my_configs experiment=my_study

  keys that take one value or several:
    example={example}
    method={method}
    solver={solver}, or any SDP solver's name in CVXPY
    order=R  tolerance=1%  time_limit=SECONDS  work_limit=WORK
    sparsity=auto|on|off  symmetry=true|false
    parameters.NAME=VALUE  solver.options.KEY=VALUE  method.KEY=VALUE  repeats=N  tip=LINK
    question=image|bounds|check  'require=y <= 1'  within=W  every_step=true|false
  keys of the whole sweep:
    experiment={experiment}  store=DIR  rerun=true  workers=N
    ray.address=HOST:PORT  ray.wait_seconds=S  tracking.uri=URI  tracking.experiment=NAME
  Hydra's own: --config-dir DIR  hydra.searchpath=[DIR]  --cfg job [--resolve]  --info

exit status: 0 done; 1 ran, but something failed or fell short; 2 bad input or usage
"""
_SET: dict[str, Any] = {
    "action": "append",
    "default": [],
    "metavar": "NAME=VALUE",
    "help": "give a parameter of the file another value; may be repeated",
}


def main(argv: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if argv is None else argv
    try:
        status = _dispatch(arguments)
        sys.stdout.flush()
        return status
    except (ProofError, SweepFellShortError) as error:
        return _fail(str(error), 1)
    except PolyimageError as error:
        return _fail(str(error), 2)
    except BrokenPipeError:
        # The reader left, as `head` does. Keep the interpreter from flushing to it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        if is_full_disk(error):
            advice = "Free some space, and run the same command again: finished jobs are kept."
            return _fail(f"{message}. {advice}", 1)
        return _fail(message, 2)
    except MemoryError:
        return _fail("out of memory; try a lower order.", 1)
    except KeyboardInterrupt:
        return _fail("interrupted.", 1)


def _fail(message: str, status: int) -> int:
    print(f"polyimage: {printable(message)}", file=sys.stderr)
    return status


def _dispatch(arguments: list[str]) -> int:
    if _is_sweep(arguments):
        from polyimage_runner.sweep.hydra_app import run_hydra

        run_hydra(arguments)
        return 0
    parsed = _parser().parse_args(["--help"] if arguments[:1] == ["-m"] else _joined(arguments))
    return int(importlib.import_module(f"polyimage_runner.commands.{parsed.command}").run(parsed))


def _joined(arguments: list[str]) -> list[str]:
    """argparse would take a value such as -1,2 or -y<=1 for a flag."""
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1] in ("--center", "--require") and not argument.startswith("--"):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _is_sweep(arguments: list[str]) -> bool:
    if not arguments or {"-h", "--help"} & set(arguments):
        return False
    first = arguments[0]
    return first != "--version" and (first.startswith("-") or "=" in first)


def _parser() -> argparse.ArgumentParser:
    listed = {group: choices(group) for group in ("example", "method", "solver", "experiment")}
    parser = argparse.ArgumentParser(
        prog="polyimage",
        usage="polyimage COMMAND ...\n       polyimage -m KEY=VALUES ... [--problem FILE] ...",
        description="Enclose the outputs that a system can reach, with a proof.",
        epilog=SWEEP_HELP.format_map({group: "|".join(names) for group, names in listed.items()}),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, prog="polyimage"
    )

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.set_defaults(command=name)
        return added

    def question(name: str, purpose: str) -> argparse.ArgumentParser:
        added = command(name, purpose)
        added.add_argument("file", type=Path, metavar="FILE", help="a problem file, or a URDF file")
        added.add_argument("--tip", metavar="LINK", help="of a URDF file (default: its only leaf)")
        added.add_argument("--set", **_SET)
        return added

    solve = question("solve", "enclose the image of one problem")
    add = solve.add_argument
    add("--method", default="auto", metavar="M", help=_one_of(listed["method"], "auto"))
    add("--order", metavar="R", help="the polynomial has degree 2R (default: chosen by cost)")
    add("--tolerance", metavar="T", help="refine until the proved error is below T: 1%% or 0.01")
    add("--solver", default="sampled", metavar="S", help=_one_of(listed["solver"], "sampled"))
    add("--sparsity", default="auto", choices=SPARSITY, help="split into cliques")
    add("--no-symmetry", action="store_true", help="do not use sign symmetries")
    _add_run_flags(solve, "NAME")

    bounds = question("bounds", "bracket each output's least and greatest value")
    add = bounds.add_argument
    add("--tolerance", metavar="T", help="a share of each output's range (default: 0.1%%)")
    add("--within", metavar="W", help="the greatest width of a bracket, in the output's units")
    add("--every-step", action="store_true", help="at each step, and not only after the last")
    _add_run_flags(bounds, "NAME-bounds")

    check = question("check", "prove that requirements hold, or find a counterexample")
    add = check.add_argument
    add("--require", action="append", required=True, metavar="INEQUALITY", help="may be repeated")
    add("--every-step", action="store_true", help="at each step, and not only after the last")
    _add_run_flags(check, "NAME-check")

    simplify = command("simplify", "turn a result into one small set, with a proof")
    add = simplify.add_argument
    add("result", type=Path, metavar="RESULT", help="a result.json of solve, or its folder")
    add("--shape", required=True, metavar="S", help="box, polytope, ellipsoid or polynomial")
    add("--inner", action="store_true", help="a set within the image, and not one around it")
    add("--faces", metavar="N", help="of a polytope (default: 4 for each output)")
    add("--degree", metavar="D", help="of a polynomial; even (default: 6)")
    add("--center", metavar="Y1,Y2,...", help="of an inner box")
    add("--widths", metavar="W1,W2,...", help="its half-widths, which are scaled until it fits")
    add("--out", type=Path, metavar="FILE", help="the file to write (default: beside the result)")
    add("--json", action="store_true", help="print the shape as one JSON object")

    verify = command("verify", "check a saved result's proof")
    verify.add_argument("result", type=Path, metavar="RESULT", help="a result.json, or its folder")

    export = question("export", "write one program in the SDPA sparse format")
    add = export.add_argument
    add("--method", required=True, metavar="M", help=", ".join(method_names()))
    add("--order", required=True, metavar="R", help="the polynomial has degree 2R")
    add("--out", required=True, type=Path, metavar="FILE.dat-s", help="the file to write")

    ui = command("ui", "open a store's runs in the MLflow dashboard")
    ui.add_argument("--port", help="on 127.0.0.1 (default: 5000, or any if that is taken)")
    report = command("report", "rebuild a store's report.html and summary.csv")
    report.add_argument(
        "--paper", type=Path, metavar="DIR", help="also write PDF figures and LaTeX tables there"
    )
    for added in (report, ui):
        added.add_argument(
            "--store",
            type=Path,
            default=options.DEFAULT_STORE,
            metavar="DIR",
            help="the folder that a sweep wrote (default: %(default)s)",
        )
    return parser


def _add_run_flags(command: argparse.ArgumentParser, folder: str) -> None:
    add = command.add_argument
    add("--time-limit", metavar="SECONDS", help="stop then, with the best proved result")
    add("--work-limit", metavar="WORK", help="the same, in units of about a second that never vary")
    add("--workers", metavar="N", help="processes that solve cells (default: all cores)")
    add("--out", type=Path, metavar="DIR", help=f"folder for the files (default: out/{folder})")
    add("--json", action="store_true", help="print the summary as one JSON object")


def _one_of(names: list[str], default: str) -> str:
    return f"{', '.join(names)} (default: {default})"


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from polyimage_runner.store.versions import installed_version

        print(f"polyimage {installed_version()}")
        parser.exit()
