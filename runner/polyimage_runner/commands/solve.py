"""`polyimage solve`: one problem in this process, with neither Ray nor MLflow."""

from argparse import Namespace
from dataclasses import asdict, replace
from functools import partial

import polyimage
from polyimage.internal import headline, printing, require_solver
from polyimage_runner.cluster.asking import ask
from polyimage_runner.commands import answering
from polyimage_runner.store.job_settings import JobSettings
from polyimage_runner.support import options, wording
from polyimage_runner.support.conf_files import CONF, choices
from polyimage_runner.sweep.methods import built_in_methods, own_method

LONGEST_POLYNOMIAL_SHOWN = 400
OPTIMUM_DIGITS = 7
MOST_INTERVALS_SHOWN = 12


def run(arguments: Namespace) -> int:
    settings = options.read_settings(
        method=options.read_choice("method", arguments.method, choices("method")),
        order=arguments.order,
        solver=arguments.solver,
        tolerance=arguments.tolerance,
        time_limit=arguments.time_limit,
        work_limit=arguments.work_limit,
        sparsity=arguments.sparsity,
        symmetry=not arguments.no_symmetry,
    )
    require_solver(settings.solver)
    asked, code = JobSettings(**asdict(settings)), None
    if settings.method not in built_in_methods():
        import yaml

        path = CONF / "method" / f"{settings.method}.yaml"
        keys, code = own_method(yaml.safe_load(path.read_bytes()), path)
        asked = replace(asked, **keys)
    answer = answering.answer(arguments, partial(ask, settings=asked, code=code))
    answering.show(answer.summary, partial(_describe, answer), as_json=arguments.json)
    return 0 if answer.result.status in ("done", "empty") and answer.is_whole else 1


def _optimum(result: "polyimage.Result") -> str | None:
    """With one goal: the proved bound on the best value, and the best value found."""
    goals = result.problem.goals or ()
    front = result.front if result.certified and len(goals) == 1 else None
    if front is None or not len(front.bound) or not len(front.attained):
        return None
    low, high = sorted((front.bound[0, 0], front.attained[0, 0]))
    # Each end keeps its own digits, however far away the other is.
    ends = (
        printing.outward(low, low, OPTIMUM_DIGITS)[0],
        printing.outward(high, high, OPTIMUM_DIGITS)[1],
    )
    sources = ("proved", "proved" if front.is_proved[0] else "found")
    first, second = sources if goals[0] == "min" else sources[::-1]
    return f"{ends[0]} ({first}) <= {goals[0]} {front.outputs[0]} <= {ends[1]} ({second})"


def _intervals(intervals: list[list[float]], *, is_inner: bool) -> str:
    """Rounded so that what is shown is proved too."""
    texts = []
    for low, high in intervals[:MOST_INTERVALS_SHOWN]:
        ends = printing.inward(low, high) if is_inner else printing.outward(low, high)
        texts.append("[{}, {}]".format(*ends))
    more = len(intervals) - len(texts)
    return ", ".join(texts) + (f" and {more} more" if more else "")


def _describe(answer: answering.Answer) -> str:
    result, summary, problem = answer.result, answer.summary, answer.result.problem
    polynomial = result.polynomial if result.certified and result.cells == 1 else None
    share, intervals = summary["region_share"], summary["intervals"]
    verdict = headline(summary, problem.goals is not None)
    within = "" if problem.region is None else ", within the region"
    sizes, cliques = summary["sizes"], summary["cliques"]
    volume = wording.number(summary["volume"])
    if summary["volume_uncertainty"]:
        volume += f" ± {wording.number(summary['volume_uncertainty'], 2)}"
    method, error = summary["method"], summary["proved_error"]
    if summary["order"] is not None:
        method += f", order {summary['order']}"
        if sizes["unknowns"] or summary["objective"] is not None:
            method += f", solver {summary['solver']}"
        if summary["prover"] == "subdivision":
            method = f"subdivision; the one polynomial is from {method}"
    volumes = printing.outward(summary["inner_volume"] or 0, summary["outer_volume"] or 0)
    ranges = zip(problem.outputs, summary["bounds"] or (), strict=False)
    bounds = ", ".join(
        "{1} <= {0} <= {2}".format(y, *printing.outward(*ends)) for y, ends in ranges
    )

    def estimated(text: str) -> str:
        return text if text == wording.MISSING else f"{text} (estimated)"

    rows = {
        "reason": summary["reason"],
        "method": method,
        "cells": summary["cells"] > 1 and str(summary["cells"]),
        "proved error": error is not None and f"at most {printing.percent_above(error)}",
        "proved volume": summary["bounds"] and "{} to {}".format(*volumes) + within,
        "proved bounds": bounds and bounds + within,
        "region share": share and "{} to {}".format(*printing.outward(share[0], share[1], 3)),
        "lies within": intervals and _intervals(intervals["outer"], is_inner=False),
        "reaches all of": intervals and _intervals(intervals["inner"], is_inner=True),
        "optimum": _optimum(result),
        "volume": estimated(volume),
        "image volume": estimated(wording.number(summary["image_volume"])),
        "volume error": estimated(wording.percent(summary["volume_error"])),
        "tolerance": wording.percent(summary["tolerance"]),
        "Pareto gap": estimated(wording.percent(summary["gap"])),
        "objective": wording.number(summary["objective"], 7),
        "margin": wording.number(summary["margin"], 2),
        "size": sizes["unknowns"] > 0
        and f"{sizes['unknowns']} unknowns, {sizes['constraints']} constraints, "
        f"{wording.count(len(sizes['psd_blocks']), 'PSD block')} up to {sizes['largest_block']}",
        "cliques": len(cliques) > 1
        and f"{len(cliques)}, of up to {max(map(len, cliques))} variables",
        **answering.effort_rows(summary),
        "enclosure": polynomial
        and len(polynomial) <= LONGEST_POLYNOMIAL_SHOWN
        and f"{polynomial} >= 0",
        "files": ", ".join(map(str, answer.files)),
    }
    return answering.laid_out(summary["name"], verdict, rows)
