"""`polyimage export`: write one program for another solver."""

from argparse import Namespace

from polyimage.internal import export_sdpa, method_names
from polyimage_runner.commands.answering import problem_of
from polyimage_runner.errors import UsageError
from polyimage_runner.support import options


def run(arguments: Namespace) -> int:
    method = options.read_choice("method", arguments.method, method_names())
    order = options.read_count("--order", arguments.order)
    if order is None:
        raise UsageError("export writes one program, so --order must be a number.")
    problem = problem_of(arguments)
    if arguments.out.exists() and arguments.out.samefile(arguments.file):
        raise UsageError(f"--out would overwrite the problem file {arguments.file}.")
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    print(export_sdpa(problem, method, order, arguments.out))
    return 0
