"""`polyimage check`: prove that requirements hold, or show a point that breaks one."""

from argparse import Namespace
from functools import partial
from typing import Any

import polyimage
from polyimage_runner.commands import answering
from polyimage_runner.support import wording


def run(arguments: Namespace) -> int:
    ask = partial(
        polyimage.check,
        requirements=arguments.require,
        every_step=arguments.every_step,
        **answering.limits_of(arguments),
    )
    answer = answering.answer(arguments, ask, "-check")
    answering.show(answer.summary, partial(_describe, answer), as_json=arguments.json)
    return 0 if answer.result.verdict == "proved" else 1


def _describe(answer: answering.Answer) -> str:
    summary, example = answer.summary, answer.summary["counterexample"]
    rows: dict[str, Any] = {"reason": summary["reason"]}
    if example:
        rows["broken"] = example["requirement"]
        rows["step"] = example["step"] and str(example["step"])
        rows["inputs"] = wording.values(example["inputs"], digits=17)
        rows["outputs"] = wording.values(example["outputs"])
    elif summary["status"] != "empty":
        margins = (summary["margins"] or {}).items()
        rows["requirements"] = [f"{text}: {_standing(*margin)}" for text, margin in margins]
    rows |= answering.effort_rows(summary) | {"files": ", ".join(map(str, answer.files))}
    return answering.laid_out(summary["name"], summary["verdict"], rows)


def _standing(proved: float | None, attained: float | None) -> str:
    return f"its least margin is {wording.bracket(proved, attained)}"
