"""What the turbo receiver returns when it goes on to decode the packets."""

from typing import NamedTuple

import numpy as np

from .detection import Detection


class Decoded(NamedTuple):
    """For each user: its header and payload, or None; and the rest as a `Detection` has it."""

    packets: list[bytes | None]
    active: np.ndarray
    user_snr_db: np.ndarray
    frequency_offsets: np.ndarray
    detection: Detection | None
