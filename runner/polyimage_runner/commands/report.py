"""`polyimage report`: rebuild a store's page and table."""

from argparse import Namespace

from polyimage_runner.report.writing import write_report
from polyimage_runner.store.folder import Store


def run(arguments: Namespace) -> int:
    store = Store.open(arguments.store)
    write_report(store)
    print(f"Wrote {store.report} and {store.summary}")
    return 0
