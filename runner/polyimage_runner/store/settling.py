"""Fit a sweep's jobs into a store that may already hold others."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import polyimage
from polyimage_runner.store.folder import Store
from polyimage_runner.store.jobs import Job, Source
from polyimage_runner.store.records import Record
from polyimage_runner.store.result_files import RESULT


def settled(jobs: list[Job], store: Store, *, rerun: bool) -> list[Job]:
    records = store.records()
    titles = _titles([job.source for job in jobs], records)
    jobs = [replace(j, source=replace(j.source, title=titles[j.source.family])) for j in jobs]
    done = {record.job for record in records if record.done}
    this_release = polyimage.__version__  # each use reads the package's metadata
    releases = {r.code for r in records if r.code.partition("+")[0] != this_release}
    return jobs if rerun else [_carried_over(job, store, done, releases) for job in jobs]


def _titles(sources: list[Source], records: list[Record]) -> dict[str, str]:
    """By family. A title that the store knows stays. A new one is the shortest that is its own."""
    titles = {record.family: record.title for record in records}
    new = {source.family: source for source in sources if source.family not in titles}
    choices = {
        family: [
            name := source.problem.name,
            f"{name} ({source.path.name})",
            f"{name} ({source.path.absolute().parent.name}/{source.path.name})",
            f"{name} ({family[:6]})",
        ]
        for family, source in new.items()
    }
    uses = Counter([*set(titles.values()), *(t for each in choices.values() for t in each)])
    return titles | {
        family: next((title for title in each if uses[title] == 1), each[-1])
        for family, each in choices.items()
    }


def _carried_over(job: Job, store: Store, done: set[str], releases: set[str]) -> Job:
    """One fixed program is the same in every release, so it stays done while its proof holds."""
    for code in sorted(releases) if job.is_one_program and job.id not in done else ():
        if (earlier := replace(job, code=code)).id in done:
            with suppress(polyimage.PolyimageError):
                polyimage.verify(store.folder(earlier.id) / RESULT)
                return earlier
    return job
