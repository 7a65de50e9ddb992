"""The time-frequency grid: which subcarriers carry data, and the cyclic prefix."""

from typing import Any

import numpy as np

from .. import checks


class Grid:
    """OFDM symbols of `subcarriers` bins.

    Args:
        occupied_carriers: None for all; or carrier numbers, negative below DC, in a list or, as
            GNU Radio's OFDM blocks take them, a tuple of one list.
        cp_length: None where the stream has no prefix, or no longer has one.

    Attributes:
        bins: the FFT bin of each occupied carrier, in the order given.
        used: for each FFT bin, whether it is occupied.
        period: the items in one symbol.
    """

    def __init__(
        self, subcarriers: int, occupied_carriers: Any = None, cp_length: int | None = None
    ) -> None:
        self.size = checks.whole_number("subcarriers", subcarriers, 1, checks.MAX_SUBCARRIERS)
        self.cp_length = cp_length
        self.prefix = (
            0 if cp_length is None else checks.whole_number("cp_length", cp_length, 0, self.size)
        )
        self.period = self.size + self.prefix
        self.bins = (
            np.arange(self.size) if occupied_carriers is None else self._bins(occupied_carriers)
        )
        self.used = np.zeros(self.size, bool)
        self.used[self.bins] = True

    def check_taps(self, taps: Any) -> int:
        taps = checks.whole_number("taps", taps, 1, self.size)
        if self.cp_length is not None and self.prefix < taps - 1:
            raise ValueError(
                f"cp_length: got {self.prefix}, expected taps - 1 = {taps - 1} to subcarriers = "
                f"{self.size}"
            )
        return taps

    def spread(self, symbols: np.ndarray) -> np.ndarray:
        """Symbols (S, occupied, K) to spectra (S, Nc, K)."""
        spectra = np.zeros((len(symbols), self.size, symbols.shape[2]), np.complex64)
        spectra[:, self.bins] = symbols
        return spectra

    def modulate(self, spectra: np.ndarray) -> np.ndarray:
        """Spectra (S, Nc, K) to a stream (S · period, K): the unitary inverse DFT, and prefixes."""
        samples = np.fft.ifft(spectra, axis=1, norm="ortho").astype(np.complex64)
        with_prefix = np.concatenate([samples[:, self.size - self.prefix :], samples], axis=1)
        return with_prefix.reshape(-1, spectra.shape[2])

    def remove_prefix(self, stream: np.ndarray) -> np.ndarray:
        """A stream (S · period, N) to time samples (S, Nc, N)."""
        return stream.reshape(-1, self.period, stream.shape[1])[:, self.prefix :]

    def _bins(self, occupied: Any) -> np.ndarray:
        carriers = checks.numeric_array("occupied_carriers", occupied)
        if carriers.ndim == 2 and len(carriers) and (carriers == carriers[0]).all():
            carriers = carriers[0]
        if carriers.ndim != 1 or carriers.size == 0:
            raise ValueError(
                f"occupied_carriers: got shape {carriers.shape}, expected one list of carriers, "
                "the same for every symbol"
            )
        for extreme in (carriers.min(), carriers.max()):
            checks.whole_number("occupied_carriers", extreme.item(), -self.size, self.size - 1)
        bins = carriers.astype(int) % self.size
        if np.bincount(bins).max() > 1:
            raise ValueError("occupied_carriers: got the same carrier twice, expected each once")
        return bins
