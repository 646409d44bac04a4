"""The errors that carry a message meant for the user."""


class PolyimageError(Exception):
    """Base of every error that names its cause and needs no traceback."""


class ProblemError(PolyimageError, ValueError):
    """The problem, a file or an option cannot be used as given."""


class TooLargeError(ProblemError):
    """The program is predicted not to fit in memory."""


class SolverUnavailableError(PolyimageError):
    """The chosen solver is not installed or has no licence."""


class ProofError(PolyimageError):
    """The checker refuses a result."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise ProofError(complaint)
