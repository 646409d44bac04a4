"""Reading a saved result of any kind."""

from typing import Any

from polyimage.checker.verification import EXTREMES_FORMAT, SHAPE_FORMAT, opened
from polyimage.errors import ProblemError, ProofError
from polyimage.problem.model import Problem
from polyimage.result.interface import Result
from polyimage.support.files import PathLike


def load_result(path: PathLike) -> Any:
    """Read a saved `Result`, `Bounds`, `Check` or `Shape`, and check its proof again."""
    with opened(path) as document:
        try:
            return _loaded(document)
        except ProblemError:
            raise
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise ProblemError(f"{path} is damaged ({type(error).__name__}: {error})") from error


def _loaded(document: dict[str, Any]) -> Any:
    if document["format"] == SHAPE_FORMAT:
        from polyimage.checker.shape import check_shape
        from polyimage.result.shape import Shape

        result = Result(document["result"], check_shape(document))
        return Shape(document, result.problem, result._scene)
    if document["format"] != EXTREMES_FORMAT:
        return Result(document)
    from polyimage.checker.extremes.answers import check_answer
    from polyimage.result.extremes import Bounds, Check

    problem, refusal = Problem._from_data(document["problem"]), None
    try:
        check_answer(document)
    except ProofError as error:
        refusal = error
    return (Bounds if document["requirements"] is None else Check)(document, refusal, problem)
