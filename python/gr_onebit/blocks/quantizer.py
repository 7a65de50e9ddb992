import numpy as np

from .. import checks
from ..air.quantizer import quantize_into
from .stream.base import SyncBlock


class quantizer(SyncBlock):
    """One-bit ADCs: samples (N) to ±1 ± 1j. A NaN stays a NaN, so that its frame is dropped."""

    def __init__(self, antennas: int = 32) -> None:
        antennas = checks.antennas(antennas)
        super().__init__("onebit_quantizer", antennas, antennas)

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        quantize_into(items, output)
