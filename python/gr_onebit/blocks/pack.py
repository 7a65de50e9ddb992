import numpy as np
import pmt

from ..air.packing import pack_unchecked, packed_width
from ..air.quantizer import holds_nan
from .stream.base import SyncBlock

NAN_KEY = "not_a_number"


class pack(SyncBlock):
    """Samples (N) to their signs in ⌈N / 4⌉ bytes. An item with a NaN is tagged `not_a_number`."""

    def __init__(self, antennas: int = 32) -> None:
        width = packed_width(antennas)
        super().__init__("onebit_pack", antennas, width, output_type=np.uint8)
        self._warned = False

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        output[:] = pack_unchecked(items)
        if not holds_nan(items):
            return
        if not self._warned:
            self._warned = True
            self._log.warn(f"two bits cannot hold NaN; only the tag {NAN_KEY} marks those items")
        for item in np.flatnonzero(np.isnan(items).any(axis=1)).tolist():
            self.add_item_tag(0, self.nitems_written(0) + item, pmt.intern(NAN_KEY), pmt.PMT_T)
