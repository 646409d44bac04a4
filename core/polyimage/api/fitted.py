"""`method=fitted`: one polynomial, fitted around an enclosure by subdivision and then proved."""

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
from polyimage.shapes.polynomial import outer_polynomial
from polyimage.support.stopwatch import timing

# For the enclosure that the polynomial is fitted to: it should be well below the fit's own error.
TOLERANCE, TOLERANCE_IN_SPACE = 0.001, 0.02
SHARE_OF_TIME = 0.5
NO_FRONT = "Method fitted encloses all of the image, and leaves the goals aside."


def enclosing_settings(problem: Problem, settings: Settings) -> Settings:
    read_degree(settings.order and 2 * settings.order, len(problem.outputs))
    return Settings(
        SUBDIVISION,
        tolerance=TOLERANCE if len(problem.outputs) <= 2 else TOLERANCE_IN_SPACE,
        time_limit=settings.time_limit and SHARE_OF_TIME * settings.time_limit,
        work_limit=settings.work_limit or DEFAULT_WORK,
    )


def without_goals(problem: Problem) -> Problem:
    return Problem(**problem._arguments() | {"goals": None})


def fitted_to(enclosed: Result, witnessed: Frame, engine: Engine, notes: list[str]) -> Result:
    """`engine` has the settings of the fit. `witnessed` is a frame of the enclosure's run."""
    image, problem = enclosed._image(), enclosed.problem
    claim, region, first = image.bracket.claim, image.bracket.region, len(problem.variables)
    degree = read_degree(engine.settings.order and 2 * engine.settings.order, image.size)
    engine.show("fitting a polynomial")
    with timing("solve"):
        (poly,) = inequalities_of(outer_polynomial(image, degree), image.size)
    coordinates = list(range(first, first + image.size))
    rows = fmpq_mat(claim.axes).inv().tolist()
    outputs = [
        Poly.sum(Poly.variable(z) * a for z, a in zip(coordinates, row, strict=True))
        for row in rows
    ]
    cell = {
        "box": [list(map(str, ends)) for ends in region],
        "inequalities": [poly.substitute(dict(enumerate(outputs))).to_data()],
        "split": None,
        "steps": [],
        "fitted_to": enclosed._document,
    }
    figures = ProgramFigures(FITTED, degree // 2, None, 0.0, "solved", 0, 0, [], [])
    polynomials = Polynomials(
        cell, claim.axes, region, claim.is_round, coordinates, 0.0, (figures,), figures
    )
    frame = Frame.of(witnessed.space, claim.axes, region, witnessed.seeds)
    proof = Proof(problem)
    proof.note(*notes)
    proof.start(Partition.on(frame, has_planes=False).cut_by(polynomials))
    assert proof.partition is not None
    proof.best = proof.partition
    return Finisher(engine, proof, question_for(proof.partition, engine.settings)).result()
