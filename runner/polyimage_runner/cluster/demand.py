"""What a job will ask of the cluster, from its predicted cost."""

import math
from dataclasses import dataclass

from polyimage.internal import method_names, predict
from polyimage_runner.store.jobs import Job
from polyimage_runner.support import wording

INTERPRETER_BYTES = 300e6
# Ray reuses a worker's lease only for equal requests, so requests come in steps.
_MEMORY_STEP = 2**27
_SECONDS_WORTH_THREADS = 2
_MOST_THREADS = 16


@dataclass(frozen=True)
class Node:
    cores: int
    memory: float


@dataclass(frozen=True)
class Demand:
    job: Job
    seconds: float
    memory: float
    has_program: bool = True  # False if the core will refuse it, or has proved its set empty

    @classmethod
    def predict(cls, job: Job) -> "Demand":
        settings = job.settings
        cost = predict(
            job.source.problem, settings.method, settings.order, settings.solver, settings.sparsity
        )
        # The cap keeps an absurd order's prediction finite; no node has that much.
        steps = math.ceil(min(cost.memory + INTERPRETER_BYTES, 1e24) / _MEMORY_STEP)
        seconds = min(cost.work * settings.repeats, job.hard_limit or 1e9)
        return cls(job, seconds, float(steps * _MEMORY_STEP), has_program=cost.memory > 0)

    def rank(self) -> tuple[bool, float]:
        """Longest first; but a job with no program to build, which ends at once, goes before."""
        return self.has_program, -self.seconds

    def fitting(self, nodes: list[Node]) -> list[Node]:
        return [node for node in nodes if node.memory >= self.memory]

    def why_unfit(self, nodes: list[Node]) -> str:
        if not nodes:
            return "the cluster has no node with a CPU"
        return (
            f"it needs about {wording.gigabytes(self.memory)} of memory, and the largest node "
            f"has {wording.gigabytes(max(node.memory for node in nodes))}"
        )

    def threads(self, nodes: list[Node], seconds_left: float) -> int:
        """Its share of the cores is its share of the work left, since threads scale worse than
        jobs side by side. Only two solvers gain from threads, and cells bring their own."""
        settings = self.job.settings
        is_program = settings.method in ("auto", *method_names()) and not self.job.refines
        # Repeated timings are for comparing, so they all get one thread.
        is_threaded = settings.solver in ("sampled", "mosek") and settings.repeats == 1
        if not (is_program and is_threaded) or self.seconds < _SECONDS_WORTH_THREADS:
            return 1
        share = sum(node.cores for node in nodes) * self.seconds / max(seconds_left, self.seconds)
        widest = max(node.cores for node in self.fitting(nodes))
        return max(1, min(round(share), widest, _MOST_THREADS))
