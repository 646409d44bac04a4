"""The size of a program, and the work and memory that it is predicted to take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polyimage.provers.sos.programs.program import MOST_LISTED, Membership, Program
from polyimage.support.arrays import Array

# Fitted on one core of a 2020s server. They steer choices, so they need only be roughly right.
FLOPS = 38e9
ITERATIONS = 22
WORK_PER_ITERATION = 1.1e-3  # however small the program is
WORK_PER_BLOCK = 1.6e-4  # the interpreter's share of one iteration
WORK_PER_MEMBERSHIP = 0.012
WORK_PER_GRAM_ENTRY = 7e-6  # rounding and checking
BYTES_PER_SPARSE_ENTRY = 600  # of a Gram matrix, on its way through CVXPY


@dataclass(frozen=True)
class Shape:
    """One identity: its scalar constraints, free coefficients and PSD blocks."""

    constraints: int
    free: int
    blocks: tuple[int, ...]
    gram_entries: int  # in the proof, where monomials are not reduced by equalities


@dataclass(frozen=True)
class Cost:
    work: float  # about its seconds on one thread, proof included
    memory: float  # bytes


def shape_of(member: Membership, on_variety: bool = True) -> Shape:
    count, free = len(member.variables), sum(len(unknown.powers) for _, unknown in member.terms)
    degrees = [degree for _, degree in member.generators]
    ambient = math.comb(count + 2 * member.order, count)
    ideal = member.ideal if on_variety else None
    full = [math.comb(count + degree, count) for degree in degrees]
    if ambient > MOST_LISTED or (ideal is None and not member.parities):
        if member.domain.equalities:
            free += ambient // 2  # the multipliers
        return Shape(ambient, free, tuple(full), sum(size**2 for size in full))
    levels = [rows.sum(axis=1) for rows in member.monomials(member.order, ideal).values()]
    blocks = [size for d in degrees for row in levels if (size := int(np.sum(row <= d)))]
    constraints = len(member.monomials(2 * member.order, ideal)[0])
    return Shape(constraints, free, tuple(blocks), sum(size**2 for size in full) // len(levels))


def _sizes(shape: Shape) -> tuple[float, Array]:
    """Its points and its blocks, capped so that an absurd order still gives finite figures."""
    return float(min(shape.constraints, 10**30)), np.minimum(shape.blocks, 1e30).astype(float)


def iteration_work(shapes: Sequence[Shape], solver: str = "sampled") -> float:
    work = WORK_PER_ITERATION
    for shape in shapes:
        points, sizes = _sizes(shape)
        flops = points**3 / 2.5 + points**2 * (sizes.sum() + shape.free + 25 * len(sizes))
        flops += 7 * points * (sizes**2).sum() + 40 * (sizes**3).sum()
        hessians = (sizes * (sizes + 1) / 2) ** 2
        if solver == "mosek":  # sparse data, and a Schur complement with a row for each constraint
            flops += hessians.sum()
        elif solver == "scs":  # many cheap steps
            flops += 1e3 * (sizes**3).sum()
        elif solver != "sampled":  # it factors each block's Hessian
            flops += (hessians**1.5).sum()
        work += flops / FLOPS + WORK_PER_BLOCK * len(sizes)
    return float(work)


def overhead_work(shapes: Sequence[Shape]) -> float:
    """Of setting a program up, and of rounding its solution."""
    entries = sum(float(min(shape.gram_entries, 10**60)) for shape in shapes)
    return WORK_PER_MEMBERSHIP * len(shapes) + WORK_PER_GRAM_ENTRY * entries


def _memory(shapes: Sequence[Shape], solver: str) -> float:
    held, transient = 0.0, 0.0
    for shape in shapes:
        points, sizes = _sizes(shape)
        held += 8 * (points**2 + 3 * points * (sizes.sum() + shape.free))
        held += 250 * float(min(shape.gram_entries, 10**60))
        transient = max(transient, 14 * points**2)
        if solver == "mosek":
            held += 16 * points**2 + BYTES_PER_SPARSE_ENTRY * (sizes**2).sum()
        elif solver not in ("sampled", "scs"):  # its factorisation couples all the blocks
            held += 32 * (sizes * (sizes + 1) / 2).sum() ** 2
    return float(held + transient)


def cost_of_shapes(shapes: Sequence[Shape], solver: str = "sampled") -> Cost:
    # Predictions leave out the fixed part, which no choice of program changes.
    work = ITERATIONS * (iteration_work(shapes, solver) - WORK_PER_ITERATION) + overhead_work(
        shapes
    )
    return Cost(work, _memory(shapes, solver))


def cost_of(program: Program, solver: str = "sampled") -> Cost:
    return cost_of_shapes([shape_of(member) for member in program.memberships], solver)
