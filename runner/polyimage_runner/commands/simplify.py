"""`polyimage simplify`: turn a saved result into one small set, with its proof."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import polyimage
from polyimage_runner.commands import answering
from polyimage_runner.errors import UsageError
from polyimage_runner.store.result_files import RESULT, write_picture
from polyimage_runner.support import options, wording


def run(arguments: Namespace) -> int:
    asked = {
        "which": "inner" if arguments.inner else "outer",
        "faces": options.read_count("--faces", arguments.faces),
        "degree": options.read_count("--degree", arguments.degree),
        "center": arguments.center and arguments.center.split(","),
        "widths": arguments.widths and arguments.widths.split(","),
    }
    source = arguments.result / RESULT if arguments.result.is_dir() else arguments.result
    out = arguments.out or source.with_name(f"{asked['which']}-{arguments.shape}.json")
    _require_free(out, source)
    result = polyimage.load_result(source)
    if not isinstance(result, polyimage.Result):
        raise UsageError(f"{source} does not hold an image: simplify takes a result of solve.")
    shape = result.simplify(arguments.shape, **asked)
    out.parent.mkdir(parents=True, exist_ok=True)
    shape.save(out)
    picture = out.with_name(out.name.removesuffix(".json") + ".png")
    summary = shape.summary() | {"notes": write_picture(shape, picture)}
    files = [path for path in (out, picture) if path.exists()]
    answering.show(summary, partial(_describe, shape, files), as_json=arguments.json)
    return 1 if summary["notes"] else 0


def _require_free(out: Path, source: Path) -> None:
    if out.is_dir():
        raise UsageError(f"--out must name a file, and {out} is a folder.")
    if out.exists() and source.exists() and out.samefile(source):
        raise UsageError(f"--out would overwrite the result {source}.")
    answering.require_writable(out.parent)


def _describe(shape: "polyimage.Shape", files: list[Path]) -> str:
    summary = shape.summary()
    relation = "holds" if shape.which == "outer" else "lies within"
    rows: dict[str, Any] = {
        "scale": "scale" in summary and repr(summary["scale"]),
        "inequalities": summary["inequalities"],
        "volume": wording.number(shape.volume) + " (estimated)" * (shape.kind == "polynomial"),
        "files": ", ".join(map(str, files)),
    }
    verdict = f"certified, this {shape.kind} {relation} the image"
    return answering.laid_out(summary["name"], verdict, rows)
