"""`verify`: check a saved file of any kind, and say what it proves."""

import os

from polyimage.checker.claim import Data
from polyimage.checker.statement import as_one_text, statement
from polyimage.checker.verification import (
    EXTREMES_FORMAT,
    SHAPE_FORMAT,
    check,
    opened,
    refusing_the_malformed,
)
from polyimage.errors import ProofError, require


def verify(path: str | os.PathLike[str]) -> str:
    """Check a saved result, and return the statement that was proved.

    Raises ProofError if the proof fails, and ProblemError if the file cannot be read.
    """
    with opened(path) as document:
        report = document["report"]
        require(isinstance(report, dict), "the report is malformed")
        if report.get("certified") is False:
            raise ProofError(
                f"the result was saved as not certified: {report.get('reason')!s:.300}"
            )
        with refusing_the_malformed():
            return _proved(document)


def _proved(document: Data) -> str:
    """The other two kinds load NumPy, which a result with only polynomials does without."""
    if document["format"] == EXTREMES_FORMAT:
        from polyimage.checker.extremes.answers import check_answer, statement_of_answer

        return as_one_text(statement_of_answer(document, check_answer(document)))
    if document["format"] == SHAPE_FORMAT:
        from polyimage.checker.shape import check_shape, statement_of_shape

        check_shape(document)
        return as_one_text(statement_of_shape(document))
    return statement(document, check(document))
