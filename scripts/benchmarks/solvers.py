"""`sampled` beside CSDP, SDPA and Clarabel: the same program, on one thread, to the same gap."""

import json
import os
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

from running import Rows

from known import ROOT, case
from polyimage.engine.settings import Settings
from polyimage.provers.sos.normalize.preparation import prepare
from polyimage.provers.sos.planner import Planner
from polyimage.provers.sos.programs.cost import cost_of
from polyimage.provers.sos.programs.program import Program
from polyimage.provers.sos.programs.solution import SolveError
from polyimage.provers.sos.solvers import Limits, _cvxpy, sampled
from polyimage.provers.sos.solvers._sdpa import write_sdpa
from polyimage.provers.sos.solvers.sampled import kernels
from polyimage.support.threads import single_thread

Outcome = tuple[float, float | None]  # seconds, and the optimum if one was reported
LIMIT = 120  # seconds, for a peer
GAP = Limits().gap
AGREEMENT = 1e-4
CSDP_PARAMETERS = """axtol={gap} atytol={gap} objtol={gap} pinftol=1e8 dinftol=1e8 maxiter=100
minstepfrac=0.9 maxstepfrac=0.97 minstepp=1e-8 minstepd=1e-8 usexzgap=1 tweakgap=0 affine=0
printlevel=1 perturbobj=1 fastmode=0"""
SDPA_PARAMETERS = "100 {gap} 1e2 2 -1e5 1e5 0.1 0.2 0.9 {gap} NOPRINT NOPRINT NOPRINT %+10.16e"
PEERS = {
    "csdp": (["p.dat-s"], r"Primal objective value: (\S+)"),
    "sdpa": (
        ["-ds", "p.dat-s", "-o", os.devnull, "-p", "param.sdpa", "-numThreads", "1"],
        r"objValDual\s*=\s*(\S+)",
    ),
}


def program_of(name: str, method: str, order: int, symmetry: bool = True) -> Program:
    prepared = prepare(case(name))
    planner = Planner(prepared.derivation, prepared.cell, Settings(symmetry=symmetry))
    return planner.fitting(method, order).program


def ours(program: Program, threads: int = 1, gap: float = GAP) -> Outcome:
    """Choosing the points and building the bases are included."""
    started = time.perf_counter()
    solution = sampled.solve(program, Limits(threads=threads, gap=gap))
    return time.perf_counter() - started, solution.objective


def theirs(peer: str, program: Program, folder: Path, gap: float = GAP) -> Outcome:
    """On the monomial form with free unknowns eliminated. Writing the file is not timed."""
    if not shutil.which(peer):
        raise SystemExit(f"{peer} is not installed: Debian has it in coinor-csdp or sdpa")
    with (folder / "p.dat-s").open("w") as file:
        write_sdpa(program, file, "benchmark")
    (folder / "param.csdp").write_text("\n".join(CSDP_PARAMETERS.format(gap=gap).split()) + "\n")
    (folder / "param.sdpa").write_text(
        "".join(f"{value} \n" for value in SDPA_PARAMETERS.format(gap=gap).split())
    )
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    arguments, pattern = PEERS[peer]
    started = time.perf_counter()
    try:
        done = subprocess.run(
            [peer, *arguments],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            timeout=LIMIT,
        )
    except subprocess.TimeoutExpired:
        return LIMIT, None
    found = re.search(pattern, done.stdout)
    return time.perf_counter() - started, -float(found[1]) if found else None


def clarabel(program: Program) -> Outcome | None:
    if cost_of(program, "clarabel").work > LIMIT / 2:
        return None
    options = {"tol_gap_abs": GAP, "tol_gap_rel": GAP, "tol_feas": GAP, "max_threads": 1}
    started = time.perf_counter()
    try:
        with single_thread():
            optimum = _cvxpy.solve_with(program, "CLARABEL", time_limit=LIMIT, **options).objective
    except SolveError:
        optimum = None
    return time.perf_counter() - started, optimum


def agrees(outcome: Outcome, optimum: float | None) -> bool:
    return outcome[1] is not None and optimum is not None and abs(outcome[1] - optimum) < AGREEMENT


def shown(outcome: Outcome | None, optimum: float | None) -> str:
    if outcome is None:
        return "not run"
    if outcome[0] >= LIMIT:
        return f"over {LIMIT}"
    return f"{outcome[0]:.3g}" + ("" if agrees(outcome, optimum) else " (wrong)")


def time_in_kernels(program: Program) -> float:
    """The whole solve over the part spent in symmetric products and Cholesky factorisations."""
    spent = []

    def clocked(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.perf_counter()
            value = function(*arguments)
            spent.append(time.perf_counter() - started)
            return value

        return call

    with ExitStack() as stack:
        for name in ("outer", "cholesky"):
            stack.enter_context(patch.object(kernels, name, clocked(getattr(kernels, name))))
        return ours(program)[0] / sum(spent)


def kernel(folder: Path) -> Rows:
    yield "measure", "result"
    program = program_of("ball_image", "exists", 6)
    for gap in (GAP, GAP / 10):
        # Ours runs before and after the peer, so that a change in the machine's pace hits both.
        before = [ours(program, gap=gap) for _ in range(3)]
        peer = theirs("csdp", program, folder, gap)
        one = statistics.median(t for t, _ in before + [ours(program, gap=gap) for _ in range(3)])
        yield (
            f"CSDP and `sampled` on one thread, to a gap of {gap:.0e}",
            f"{shown(peer, before[0][1])} s, {one:.2f} s, {peer[0] / one:.1f} times as fast",
        )
    runs = [(ours(program), ours(program, 2)) for _ in range(5)]
    one, two = (statistics.median(run[i][0] for run in runs) for i in (0, 1))
    yield (
        "`sampled` on one and two threads",
        f"{one:.2f} s, {two:.2f} s, {one / two:.2f} times as fast",
    )
    ratio = statistics.median(time_in_kernels(program) for _ in range(3))
    yield "one thread, over its own syrk and Cholesky calls", f"{ratio:.2f}"
    pair = [program_of("projection", "exists", 4, symmetry) for symmetry in (False, True)]
    runs = [(ours(pair[0]), ours(pair[1])) for _ in range(5)]
    whole, reduced = (statistics.median(run[i][0] for run in runs) for i in (0, 1))
    yield (
        "projection, `exists`, r = 4, without and with symmetry",
        f"{whole:.2f} s, {reduced:.2f} s, {whole / reduced:.1f} times as fast; "
        f"the optima differ by {abs(runs[0][0][1] - runs[0][1][1]):.0e}",
    )


def published_programs() -> Iterator[tuple[tuple[str, str, int], Program, object]]:
    """Those of the paper's two tables, each with its name and MOSEK's published seconds."""
    published = json.loads(next((ROOT / "runner").rglob("published.json")).read_text())["tables"]
    for name, table in published.items():
        for method, row in table["methods"].items():
            for order, mosek in zip(table["orders"], row["seconds"], strict=True):
                yield (name, method, order), program_of(name, method, order), mosek


def csdp(folder: Path) -> Rows:
    yield "programs", "count", "CSDP / `sampled`, geometric mean", "least", "most"
    ratios: dict[str, list[float]] = {"CSDP takes over 1 s": [], "the smaller ones": []}
    for label, program, _ in published_programs():
        before, optimum = ours(program)
        if not agrees(peer := theirs("csdp", program, folder), optimum):
            raise RuntimeError(f"{label}: the optima differ")
        group = "CSDP takes over 1 s" if peer[0] > 1 else "the smaller ones"
        ratios[group].append(2 * peer[0] / (before + ours(program)[0]))
    for group, own in ratios.items():
        figures = statistics.geometric_mean(own), min(own), max(own)
        yield group, len(own), *(f"{figure:.3g}" for figure in figures)


def peers(folder: Path) -> Rows:
    yield "example", "method", "r", "`sampled`", "CSDP", "SDPA", "Clarabel", "MOSEK, as published"
    clarabel(program_of("ball_image", "measure", 1))  # loads CVXPY
    for label, program, mosek in published_programs():
        seconds, optimum = ours(program)
        others = [*(theirs(peer, program, folder) for peer in PEERS), clarabel(program)]
        cells = (shown(outcome, optimum) for outcome in others)
        yield *label, f"{seconds:.3g}", *cells, mosek or "out of memory"
