"""What the functions that are given a single frame share."""

import warnings

from ..monitor import Monitor
from ..receivers.detection import Detection
from ..receivers.result import Result


def detection_of(result: Result, monitor: Monitor) -> Detection:
    """The caller asked for this very frame, so a damaged one gets a warning and is not left out."""
    monitor.note_alone(result)
    if result.dropped:
        warnings.warn(f"frame: {result.dropped}; do not trust its data", stacklevel=3)
    assert result.detection is not None
    return result.detection
