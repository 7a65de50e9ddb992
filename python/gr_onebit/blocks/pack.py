import numpy as np
import pmt

from ..air.packing import pack_unchecked, packed_width
from ..air.quantizer import are_levels, holds_nan
from .stream.base import SyncBlock

NAN_KEY = "not_a_number"


class pack(SyncBlock):
    """Levels (N) to ⌈N · bits / 4⌉ bytes. An item with a NaN is tagged `not_a_number`.

    With one bit it takes the signs of any samples. With more it needs a quantizer's levels.
    """

    def __init__(self, antennas: int = 32, bits: int = 1) -> None:
        width = packed_width(antennas, bits)
        super().__init__("onebit_pack", antennas, width, output_type=np.uint8)
        self._bits, self._warned = bits, False

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        has_nan, bits = holds_nan(items), self._bits
        if bits > 1 and not are_levels(np.nan_to_num(items) if has_nan else items, bits):
            raise ValueError(
                f"bits: got {bits}, but the input is not the odd levels up to ±{(1 << bits) - 1}; "
                f"put a quantizer with bits={bits} before pack"
            )
        output[:] = pack_unchecked(items, bits)
        if not has_nan:
            return
        if not self._warned:
            self._warned = True
            self._log.warn(f"packing cannot keep NaN; only the tag {NAN_KEY} marks those items")
        for item in np.flatnonzero(np.isnan(items).any(axis=1)).tolist():
            self.add_item_tag(0, self.nitems_written(0) + item, pmt.intern(NAN_KEY), pmt.PMT_T)
