"""The receiver for a whole frame."""

from ...keeping_gil import joined
from ..detection import Detection
from ..plain_data import training_rows
from ..refinement import refine
from .offsets import Rotation
from .problems import Detector, Estimator, Frame

# Even varied text has a mean, which biases the linear methods a little more with each refinement.
_MOST_ON_PLAIN_DATA = 2


def receive(
    estimate: Estimator,
    detect: Detector,
    frame: Frame,
    refinements: int,
    rotation: Rotation | None,
) -> Detection:
    """Estimate from the pilots and detect; then estimate from the whole frame, and detect again.

    `observed.channel` is replaced by the estimate. No solve starts from the one before: from least
    squares, Newton's method needs fewer steps.
    """
    signs, training, observed = frame
    if rotation:
        detect = rotation.detector(detect)
    first = estimate(rotation.rotated(training) if rotation else training)
    found = detect(observed._replace(channel=first))
    if refinements == 0:
        return found
    rows = training_rows(found, len(training.pilots))
    whole = training._replace(signs=signs[rows])
    if len(whole.signs) == len(training.pilots) < len(signs):
        return found
    if not isinstance(rows, slice):
        refinements = min(refinements, _MOST_ON_PLAIN_DATA)

    def again(last: Detection) -> Detection:
        known = joined(training.pilots, last.symbols)
        known = known * rotation.factors if rotation else known
        channel = estimate(whole._replace(pilots=known[rows]))
        return detect(observed._replace(channel=channel))

    return refine(found, again, refinements)
