"""`report.html`: one page with no script. That of a small store holds its pictures too."""

import base64
from collections import Counter
from pathlib import Path
from typing import IO
from urllib.parse import quote

import jinja2

from polyimage_runner.report import chart, heat_maps
from polyimage_runner.report.colours import colour_of
from polyimage_runner.report.ranking import MOST_PROFILED, ranking
from polyimage_runner.report.sections import PAPER, families
from polyimage_runner.store import naming
from polyimage_runner.store.folder import Store
from polyimage_runner.store.records import Record, newest
from polyimage_runner.store.result_files import IMAGE
from polyimage_runner.support import wording

# A store with more jobs is large: its details are folded, and its pictures stay in their files.
MOST_UNFOLDED = 50


def write_page(store: Store, records: list[Record], file: IO[str]) -> None:
    shown = newest(records)
    is_large = len(shown) > MOST_UNFOLDED

    def picture(record: Record) -> str | None:
        """Its address."""
        path = store.folder(record.job) / IMAGE
        if IMAGE not in record.files:
            return None
        if is_large:
            return quote(path.relative_to(store.root).as_posix())
        try:
            return f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
        except FileNotFoundError:  # another sweep is replacing this job right now
            return None

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number,
        factor=wording.factor,
        volume_error=wording.volume_error,
        gap=wording.gap,
        seconds=wording.seconds,
        label=naming.label,
        colour=colour_of,
        heat=heat_maps.colour_at,
    )
    environment.globals.update(paper=PAPER, charts=chart, picture=picture, is_large=is_large)
    standings = ranking(shown)
    # Streamed, so that memory holds one picture at a time.
    file.writelines(
        environment.get_template("report.html.j2").generate(
            families=families(shown),
            standings=standings,
            profiled=standings[:MOST_PROFILED],
            statuses=Counter(str(record.outcome.status) for record in shown),
            certified=sum(record.certified for record in shown),
            failures=[record for record in shown if not record.done],
            superseded=len(records) - len(shown),
            versions=sorted({record.code for record in shown}),
            processors=sorted({r.outcome.machine.get("processor", "") for r in shown} - {""}),
        )
    )
