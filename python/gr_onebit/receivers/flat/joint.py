"""The receiver for a whole frame."""

import numpy as np

from ..detection import Detection
from ..refinement import refine
from .offsets import Turning
from .problems import Detector, Estimator, Frame


def receive(
    estimate: Estimator,
    detect: Detector,
    frame: Frame,
    refinements: int,
    turning: Turning | None,
) -> Detection:
    """Estimate from the pilots and detect; then estimate from the whole frame, and detect again.

    Each solve starts from the one before. `seen.channel` is replaced by the estimate.
    """
    signs, training, seen = frame
    if turning:
        estimate, detect = turning.estimator(estimate), turning.detector(detect)
    found = detect(seen._replace(channel=estimate(training)))
    if refinements == 0:
        return found
    whole = training._replace(signs=signs)

    def again(last: Detection) -> Detection:
        known = np.concatenate([training.pilots, last.symbols])
        channel = estimate(whole._replace(pilots=known, initial=last.channel))
        return detect(seen._replace(channel=channel, initial=last.soft))

    return refine(found, again, refinements)
