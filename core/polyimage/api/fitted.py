"""One polynomial that is proved to hold an enclosure by subdivision.

With `method=fitted` we fit it. With a user's own method it is given, and we loosen it.
"""

from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq_mat

from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.shape import inequalities_of
from polyimage.engine.loop import Engine
from polyimage.engine.settings import DEFAULT_WORK, FITTED, SUBDIVISION, Settings
from polyimage.problem.model import Problem
from polyimage.proof.frame import Frame
from polyimage.proof.partition import Partition
from polyimage.proof.polynomials import Polynomials, ProgramFigures
from polyimage.proof.state import Proof
from polyimage.questions.choice import question_for
from polyimage.result.finish import Finisher
from polyimage.result.interface import Result
from polyimage.result.simplifying import read_degree
from polyimage.shapes.image import Image
from polyimage.shapes.loosening import Proposal, loosened
from polyimage.shapes.polynomial import outer_polynomial
from polyimage.support.stopwatch import timing

# For the enclosure: its error should be well below that of the polynomial.
TOLERANCE, TOLERANCE_IN_SPACE = 0.001, 0.02
SHARE_OF_TIME = 0.5
NO_FRONT = "This method encloses all of the image, and leaves the goals aside."


class Found(NamedTuple):
    poly: Poly  # in the outputs
    order: int
    margin: float
    notes: list[str]


Finder = Callable[[Image, Engine], Found]


def enclosing_settings(problem: Problem, settings: Settings) -> Settings:
    return Settings(
        SUBDIVISION,
        tolerance=TOLERANCE if len(problem.outputs) <= 2 else TOLERANCE_IN_SPACE,
        time_limit=settings.time_limit and SHARE_OF_TIME * settings.time_limit,
        work_limit=settings.work_limit or DEFAULT_WORK,
    )


def without_goals(problem: Problem) -> Problem:
    return Problem(**problem._arguments() | {"goals": None})


def by_fitting(problem: Problem, order: int | None) -> Finder:
    degree = read_degree(order and 2 * order, len(problem.outputs))

    def find(image: Image, engine: Engine) -> Found:
        engine.show("fitting a polynomial")
        with timing("solve"):
            (poly,) = inequalities_of(outer_polynomial(image, degree), image.size)
        return Found(poly, degree // 2, 0.0, [])

    return find


def by_loosening(proposal: Proposal, seconds: float) -> Finder:
    """`seconds` are those that the method took. All that we do for it counts as proving."""

    def find(image: Image, engine: Engine) -> Found:
        with timing("prove"):
            poly, margin, notes = loosened(proposal, image)
        phases = engine.stopwatch.seconds
        phases["prove"] += phases["build"] + phases["solve"]
        phases["build"], phases["solve"] = 0.0, seconds
        return Found(poly, engine.settings.order or max(1, (poly.degree + 1) // 2), margin, notes)

    return find


def cut_by(found: Found, enclosed: Result, witnessed: Frame, engine: Engine) -> Result:
    """`engine` has the settings that were asked for. `witnessed` is from the enclosure's run."""
    bracket, problem = enclosed._image().bracket, enclosed.problem
    claim, region, first = bracket.claim, bracket.region, len(problem.variables)
    coordinates = list(range(first, first + claim.size))
    outputs = [
        Poly.sum(Poly.variable(z) * a for z, a in zip(coordinates, row, strict=True))
        for row in fmpq_mat(claim.axes).inv().tolist()
    ]
    cell = {
        "box": [list(map(str, ends)) for ends in region],
        "inequalities": [found.poly.substitute(dict(enumerate(outputs))).to_data()],
        "split": None,
        "steps": [],
        "fitted_to": enclosed._document,
    }
    method = engine.settings.method
    figures = ProgramFigures(method, found.order, None, found.margin, FITTED, 0, 0, [], [])
    polynomials = Polynomials(
        cell, claim.axes, region, claim.is_round, coordinates, 0.0, (figures,), figures
    )
    frame = Frame.of(witnessed.space, claim.axes, region, witnessed.seeds)
    proof = Proof(problem)
    proof.note(*found.notes)
    proof.start(Partition.on(frame, has_planes=False).cut_by(polynomials))
    assert proof.partition is not None
    proof.best = proof.partition
    return Finisher(engine, proof, question_for(proof.partition, engine.settings)).result()
