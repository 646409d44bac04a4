"""Whether subdivision is likely to reach the tolerance soon."""

from polyimage.strategy.run import Run
from polyimage.proof.space import spare_inputs

ON_COURSE = 10.0  # it is, if it is predicted to need under this many times its work so far
SPARE_POWER = 0.5  # for each further dimension of the sets that f takes to one point


def is_on_course(run: Run) -> bool:
    """Planes converge at second order: the work grows as the error to the power (1 - m)/2.

    It grows faster where many points have the same image, as boxes must cover them all.
    """
    if (bracketing := run.bracketing) is None:
        return False
    frame = bracketing.frame
    if bracketing.error <= run.tolerance or run.seconds_left < 1 or frame.stages:
        return True
    power = max(len(frame.region) - 1, 1) / (1 if run.problem.goals else 2)
    power += 0 if frame.sums else SPARE_POWER * max(spare_inputs(frame.reacher.model) - 1, 0)
    excess = max(bracketing.estimated_error(), 0) / run.tolerance
    return not bracketing.is_finished and excess**power < ON_COURSE
