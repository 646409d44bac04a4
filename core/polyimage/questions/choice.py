"""Which question a run asks, once its image is bounded."""

from polyimage.engine.settings import Settings, default_tolerance
from polyimage.proof.partition import Partition
from polyimage.questions.flat_image import FlatImage
from polyimage.questions.front import Front
from polyimage.questions.image import Image
from polyimage.questions.to_tolerance import ToTolerance

MOST_OUTPUTS_FOR_PATCHES = 3
# Higher orders are tried until one polynomial is this tight, which is about the estimate's noise.
ONE_POLYNOMIAL_TOLERANCE = 1e-3


def question_for(partition: Partition, settings: Settings) -> ToTolerance:
    frame = partition.frame
    goals = frame.space.problem["goals"] or ()
    tolerance = settings.tolerance or default_tolerance(len(goals))
    if goals:
        return Front(settings, tolerance, wants_polynomial=not settings.is_open)
    if settings.is_one_polynomial:
        tolerance = ONE_POLYNOMIAL_TOLERANCE
    wants_polynomial = not settings.is_open or (
        settings.method == "auto" and not settings.tolerance
    )
    if not frame.has_volume():
        return FlatImage(settings, tolerance, wants_polynomial)
    wants_inner = len(frame.region) <= MOST_OUTPUTS_FOR_PATCHES and not settings.is_one_polynomial
    return Image(settings, tolerance, wants_polynomial, wants_inner)
