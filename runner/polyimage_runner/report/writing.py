"""`report.html` and `summary.csv`, made from all the records of a store."""

from polyimage_runner.report.page import write_page
from polyimage_runner.report.summary import write_summary
from polyimage_runner.store.folder import Store, replacing


def write_report(store: Store) -> None:
    # Read under the lock, so that the last of two sweeps to write has seen the jobs of both.
    with store.lock("report"):
        records = store.records()
        with replacing(store.summary) as file:
            write_summary(records, file)
        with replacing(store.report) as file:
            write_page(store, records, file)
