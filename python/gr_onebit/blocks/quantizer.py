from typing import Any

import numpy as np

from .. import checks
from ..air.quantizer import StreamQuantizer
from .stream.base import SyncBlock


class quantizer(SyncBlock):
    """ADCs: samples (N) to the levels ±1, ±3, … ±(2^bits − 1). One bit gives ±1 ± 1j.

    bits=None leaves the samples as they are. `step` is the distance between the thresholds: one
    number, one for each antenna, or None for a gain control. A NaN stays a NaN, so that its frame
    is dropped.
    """

    def __init__(self, antennas: int = 32, bits: Any = 1, step: Any = None) -> None:
        antennas = checks.antennas(antennas)
        self._quantizer = StreamQuantizer(antennas, bits, step)
        super().__init__("onebit_quantizer", antennas, antennas)

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        self._quantizer.quantize_into(items, output)
