"""The single-carrier frame with several samples a symbol."""

import math
from typing import Any

import numpy as np

from .. import checks
from .flat import FlatLayout
from .layout import Layout, Mark
from .pulse import Pulse

ROLLOFF = 0.35
MOST_CLOCK_ERROR = 2e-4  # between the users' sample clock and the receiver's
NEEDS_A_RECEIVER = (
    "waveform: got one with samples_per_symbol above 1, which an estimator or a detector alone "
    "cannot take, as each frame's timing has to be found; use a receiver"
)


def with_pulses(symbols: FlatLayout, samples_per_symbol: Any, rolloff: Any) -> Layout:
    """Checks the two settings. With one sample a symbol there is no pulse."""
    size = checks.whole_number("samples_per_symbol", samples_per_symbol, 1, 8)
    rolloff = checks.real_number("rolloff", rolloff, 0.05, 1)
    return symbols if size == 1 else PulsedLayout(symbols, Pulse(size, rolloff))


class PulsedLayout(Layout):
    """The frame `symbols`, shaped with `pulse`. The tails that reach beyond it are cut off."""

    kind, taps, subcarriers = "flat", 1, 1

    def __init__(self, symbols: FlatLayout, pulse: Pulse) -> None:
        super().__init__()
        self.symbols, self.pulse, self._size = symbols, pulse, pulse.samples_per_symbol
        self.pilots, self.data_length = symbols.pilots, symbols.data_length
        self.frame_samples = symbols.frame_samples * self._size
        checks.frame_size("frame_length x samples_per_symbol", self.frame_samples, self.users)

    @property
    def slack(self) -> int:
        """A start may be found half a symbol off, and a fast clock shortens the frame."""
        drift = math.ceil(MOST_CLOCK_ERROR * self.frame_samples)
        return min(self._size // 2 + drift, len(self.pilots) * self._size)

    def _resized(self, frame_samples: int) -> Layout:
        length, rest = divmod(frame_samples, self._size)
        if rest or length <= len(self.pilots):
            raise ValueError(
                f"its {frame_samples} items are not {len(self.pilots)} pilots and some data, in "
                f"whole symbols of {self._size}"
            )
        return PulsedLayout(FlatLayout(self.pilots, length - len(self.pilots)), self.pulse)

    def samples_for(self, data_length: int) -> int:
        return self.symbols.samples_for(data_length) * self._size

    def modulate(self, symbols: np.ndarray) -> np.ndarray:
        return self.pulse.shape(self.symbols.modulate(symbols))

    def marks(self) -> list[Mark]:
        return [Mark(0, self.pulse.shape(self.pilots), None)]

    def settings(self) -> dict[str, Any]:
        pulse = {"samples_per_symbol": self._size, "rolloff": self.pulse.rolloff}
        return self.symbols.settings() | pulse

    def without_prefixes(self) -> Layout:
        return self

    def data_part(self) -> Layout:
        raise ValueError(NEEDS_A_RECEIVER)

    def data_samples(self, frame: np.ndarray) -> np.ndarray:
        raise ValueError(NEEDS_A_RECEIVER)

    def data_sample_at(self, sample: int) -> int:
        raise ValueError(NEEDS_A_RECEIVER)

    def data_item_at(self, sample: int) -> int:
        return self.symbols.data_item_at(sample // self._size)

    def sample_at(self, data_item: int) -> int:
        return self.symbols.sample_at(data_item) * self._size

    def symbol_starts(self) -> np.ndarray:
        return self.symbols.symbol_starts() * self._size

    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        return self.symbols.cells()
