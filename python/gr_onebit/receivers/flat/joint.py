"""The receiver for a whole frame."""

import numpy as np

from ..detection import Detection
from ..refinement import refine
from .offsets import Rotation
from .problems import Detector, Estimator, Frame


def receive(
    estimate: Estimator,
    detect: Detector,
    frame: Frame,
    refinements: int,
    rotation: Rotation | None,
) -> Detection:
    """Estimate from the pilots and detect; then estimate from the whole frame, and detect again.

    Each solve starts from the one before. `observed.channel` is replaced by the estimate.
    """
    signs, training, observed = frame
    if rotation:
        estimate, detect = rotation.estimator(estimate), rotation.detector(detect)
    found = detect(observed._replace(channel=estimate(training)))
    if refinements == 0:
        return found
    whole = training._replace(signs=signs)

    def again(last: Detection) -> Detection:
        known = np.concatenate([training.pilots, last.symbols])
        channel = estimate(whole._replace(pilots=known, initial=last.channel))
        return detect(observed._replace(channel=channel, initial=last.soft))

    return refine(found, again, refinements)
