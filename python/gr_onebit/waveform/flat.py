"""The frame for flat fading: pilots, then data, on a single carrier."""

from typing import Any

import numpy as np

from .. import checks
from ..keeping_gil import joined
from .layout import Layout, Mark


class FlatLayout(Layout):
    """Pilots (pilot length, K), already checked, and `data_length` symbols after them."""

    kind, taps, subcarriers = "flat", 1, 1

    def __init__(self, pilots: np.ndarray, data_length: int) -> None:
        super().__init__()
        self.pilots, self.data_length = pilots, data_length
        self.frame_samples = len(pilots) + data_length
        checks.frame_size("frame_length", self.frame_samples, self.users)
        pilots.flags.writeable = False

    def _resized(self, frame_samples: int) -> Layout:
        if frame_samples <= len(self.pilots):
            raise ValueError(
                f"its {frame_samples} items leave no data after {len(self.pilots)} pilots"
            )
        return FlatLayout(self.pilots, frame_samples - len(self.pilots))

    def samples_for(self, data_length: int) -> int:
        return len(self.pilots) + data_length

    def modulate(self, symbols: np.ndarray) -> np.ndarray:
        return joined(self.pilots, symbols)

    def marks(self) -> list[Mark]:
        return [Mark(0, self.pilots, None)]

    def settings(self) -> dict[str, Any]:
        return {
            "users": self.users,
            "pilot_length": len(self.pilots),
            "frame_length": self.frame_samples,
            "data_length": self.data_length,
            "pilots": self.pilots,
            "samples_per_symbol": 1,
        }

    def without_prefixes(self) -> Layout:
        return self

    def data_part(self) -> Layout:
        return FlatLayout(self.pilots[:0], self.data_length)

    def data_samples(self, frame: np.ndarray) -> np.ndarray:
        return frame[len(self.pilots) :]

    def data_sample_at(self, sample: int) -> int:
        return max(sample - len(self.pilots), 0)

    def data_item_at(self, sample: int) -> int:
        return self.data_sample_at(sample)

    def sample_at(self, data_item: int) -> int:
        return len(self.pilots) + data_item

    def symbol_starts(self) -> np.ndarray:
        return np.arange(self.frame_samples)

    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        pilots = np.pad(self.pilots, ((0, self.data_length), (0, 0)))[:, None]
        return pilots, np.arange(len(self.pilots), self.frame_samples)
