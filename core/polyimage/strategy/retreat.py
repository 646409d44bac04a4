"""If the checker refuses a run's proof, the earlier states of that proof, newest first.

A refusal is a fault of ours. The user should then get a looser true result, and not nothing.
"""

from collections.abc import Iterator

from polyimage.strategy.run import Run


def retreats(run: Run) -> Iterator[None]:
    """Each step takes the run back to an earlier proof.

    Either prover may be at fault, so each goes back while the other stands as it is at first.
    """
    bracketing, polynomials = run.bracketing, run.polynomials
    is_own_frame = bracketing is not None and not (
        polynomials and polynomials.has(bracketing.frame)
    )
    if polynomials is not None and is_own_frame:
        run.polynomials = None
        run.report.forget_programs()
        assert bracketing is not None
        bracketing.use(None)
        yield
    while bracketing is not None and bracketing.retreat():
        yield
    if polynomials is not None:
        run.bracketing, run.polynomials = None, polynomials
        if bracketing is not None:
            yield
        while polynomials.retreat():
            yield
