import numpy as np

from ..air import packing
from .pack import NAN_KEY
from .stream.base import SyncBlock
from .stream.tags import Tag, read_tags


class unpack(SyncBlock):
    """What `pack` made, back to levels (N). An item tagged `not_a_number` becomes NaN."""

    def __init__(self, antennas: int = 32, bits: int = 1) -> None:
        width = packing.packed_width(antennas, bits)
        super().__init__("onebit_unpack", width, antennas, input_type=np.uint8)
        self._bits = bits

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        tags = read_tags(self, len(items))
        output[:] = unpacked(items, self.nitems_read(0), tags, output.shape[1], self._bits)


def unpacked(
    items: np.ndarray, first: int, tags: list[Tag], antennas: int, bits: int
) -> np.ndarray:
    """The levels of packed items that begin at offset `first`."""
    levels = packing.unpack(items, antennas, bits)
    for tag in tags:
        if tag.key == NAN_KEY:
            levels[tag.offset - first] = np.nan
    return levels
