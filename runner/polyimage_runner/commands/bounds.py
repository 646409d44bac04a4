"""`polyimage bounds`: each output's least and greatest value."""

from argparse import Namespace
from functools import partial
from typing import Any

import polyimage
from polyimage_runner.commands import answering
from polyimage_runner.support import options, wording


def run(arguments: Namespace) -> int:
    ask = partial(
        polyimage.bounds,
        tolerance=options.read_tolerance(arguments.tolerance),
        within=options.read_width("--within", arguments.within),
        every_step=arguments.every_step,
        **answering.limits_of(arguments),
    )
    answer = answering.answer(arguments, ask, "-bounds")
    answering.show(answer.summary, partial(_describe, answer), as_json=arguments.json)
    return 0 if answer.result.status in ("done", "empty") and answer.is_whole else 1


def _describe(answer: answering.Answer) -> str:
    summary, steps = answer.summary, answer.summary.get("steps") or []
    rows: dict[str, Any] = {"reason": summary["reason"]}
    for number, extremes in enumerate(steps, start=1):
        ranges = [wording.proved_range(name, own) for name, own in extremes.items()]
        rows[f"step {number}"] = ", ".join(ranges)
    for name, own in (summary["extremes"] or {}).items():
        for end in ("min", "max"):
            inputs = own[f"arg{end}"]
            place = [f"at {wording.values(inputs)}"] if inputs else []
            rows[f"{end} {name}"] = [wording.extreme(own, end, summary["within"]), *place]
    rows |= answering.effort_rows(summary) | {"files": ", ".join(map(str, answer.files))}
    return answering.laid_out(summary["name"], _headline(summary), rows)


def _headline(summary: answering.Summary) -> str:
    if summary["status"] in ("uncertified", "empty"):
        return "proved empty" if summary["status"] == "empty" else "NOT certified"
    if summary["status"] != "done":
        return "certified, but the tolerance was not met"
    aims = [
        summary["tolerance"] and f"{100 * summary['tolerance']:g}%",
        summary["within"] and f"{summary['within']:g}",
    ]
    return f"certified, to within {' and '.join(filter(None, aims))}"
