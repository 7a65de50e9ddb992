import numpy as np

from ..air import packing
from .pack import NAN_KEY
from .stream.base import SyncBlock
from .stream.tags import read_tags


class unpack(SyncBlock):
    """What `pack` made, back to ±1 ± 1j (N). An item tagged `not_a_number` becomes NaN."""

    def __init__(self, antennas: int = 32) -> None:
        width = packing.packed_width(antennas)
        super().__init__("onebit_unpack", width, antennas, input_type=np.uint8)

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        output[:] = packing.unpack(items, output.shape[1])
        for tag in read_tags(self, len(items)):
            if tag.key == NAN_KEY:
                output[tag.offset - self.nitems_read(0)] = np.nan
