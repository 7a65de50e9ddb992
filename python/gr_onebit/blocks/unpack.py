import numpy as np

from ..air import packing
from .pack import NAN_KEY
from .stream.base import SyncBlock
from .stream.tags import read_tags


class unpack(SyncBlock):
    """What `pack` made, back to levels (N). An item tagged `not_a_number` becomes NaN."""

    def __init__(self, antennas: int = 32, bits: int = 1) -> None:
        width = packing.packed_width(antennas, bits)
        super().__init__("onebit_unpack", width, antennas, input_type=np.uint8)
        self._bits = bits

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        output[:] = packing.unpack(items, output.shape[1], self._bits)
        for tag in read_tags(self, len(items)):
            if tag.key == NAN_KEY:
                output[tag.offset - self.nitems_read(0)] = np.nan
