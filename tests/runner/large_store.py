"""A store of many jobs, made by copying the records and files of a few real ones."""

import os
from dataclasses import asdict, replace
from itertools import product

from polyimage_runner.store.folder import RECORD, Store, _encode


def enlarged(source: Store, folder, across: int, up: int) -> Store:
    """Each of its jobs, for each value of two parameters a and b. Their figures vary smoothly."""
    store, records = Store.create(folder), source.records()
    for record, a, b in product(records, range(1, across + 1), range(1, up + 1)):
        summary, job = dict(record.outcome.summary), f"{record.job}-{a}-{b}"
        summary["volume"] *= a * b
        summary["volume_error"] *= 1 + (a + b * len(record.label)) % 7 / 3
        copy = replace(
            record,
            job=job,
            problem=f"{record.problem}-{a}-{b}",
            parameters={"a": str(a), "b": str(b)},
            outcome=replace(record.outcome, summary=summary),
        )
        store.folder(job).mkdir(parents=True)
        (store.folder(job) / RECORD).write_bytes(_encode(asdict(copy)))
        for name in record.files:
            os.link(source.folder(record.job) / name, store.folder(job) / name)
    return store
