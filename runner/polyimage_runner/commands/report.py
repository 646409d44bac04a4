"""`polyimage report`: rebuild a store's page and table, and export them for a paper."""

from argparse import Namespace

from polyimage_runner.commands.answering import require_writable
from polyimage_runner.report.writing import write_report
from polyimage_runner.store.folder import Store
from polyimage_runner.store.stand_in import is_writable


def run(arguments: Namespace) -> int:
    store = Store.open(arguments.store)
    if arguments.paper is not None:
        require_writable(arguments.paper)
    if arguments.paper is None or is_writable(store):
        write_report(store)
        print(f"Wrote {store.report} and {store.summary}")
    if arguments.paper is not None:
        from polyimage_runner.report.paper.writing import write_paper

        *names, index = write_paper(store, arguments.paper)
        print(f"Wrote {len(names)} figures and tables in {arguments.paper}; {index} shows them all")
    return 0
