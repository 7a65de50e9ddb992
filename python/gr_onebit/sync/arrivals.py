"""When, and how far off tune, each user's pilots arrive, where they ought to arrive together."""

from typing import NamedTuple

import numpy as np

from ..waveform.layout import Layout

MOST_ANTENNAS = 8  # that are looked at
_FALSE_ALARMS = 1e-2  # in one search of Gaussian samples
_MARGIN = 1.25  # on that threshold, since data are not Gaussian
_LOADING = 0.05  # of an antenna's power, so that whitening does not raise an empty direction
_ALIKE = 0.7  # a correlation at which one user's pilots would pass for another's


class Arrival(NamedTuple):
    """Of one user.

    Attributes:
        delay: the item at which a frame would start to have the user's paths around delay 0.
        offset: of its carrier, in cycles a sample.
        profile: the power at each such item and that offset, over the mean by chance.
    """

    delay: float
    offset: float
    profile: np.ndarray


class Arrivals:
    """Correlates windows of signs with each user's first mark, cyclically and after whitening.

    Args:
        items: of a window.
        steps: of the offsets that are tried to either side, each half of `resolution`.

    Attributes:
        resolution: the offset that turns a mark by one cycle; with OFDM, a subcarrier.
    """

    def __init__(self, layout: Layout, items: int, steps: int) -> None:
        from scipy import fft

        self._taps, marks = layout.taps, layout.marks()
        self.resolution = 1 / (layout.subcarriers if layout.subcarriers > 1 else len(layout.pilots))
        self._offsets = np.arange(-steps, steps + 1) * self.resolution / 2
        frame = layout.modulate(np.zeros((layout.data_length, layout.users), np.complex64))
        templates = np.zeros((layout.users, items), np.complex64)
        for mark in reversed(marks):
            if (end := mark.start + len(mark.samples)) <= items:
                sends = frame[mark.start : end].any(axis=0)
                templates[sends] = 0
                templates[sends, mark.start : end] = frame[mark.start : end, sends].T
        templates /= np.linalg.norm(templates, axis=1, keepdims=True) + 1e-30
        spectra = fft.fft(templates)
        likeness = np.array([abs(fft.ifft(spectra * one.conj())).max(axis=1) for one in spectra])
        self._distinct = np.count_nonzero(likeness > _ALIKE, axis=1) == 1
        self._templates = templates
        self._turns = np.exp(2j * np.pi * np.outer(self._offsets, np.arange(items))).astype("c8")

    def __call__(self, signs: np.ndarray, users: list[int]) -> dict[int, Arrival]:
        """Those of these users who stand out from chance in signs (items, N)."""
        from scipy import fft
        from scipy.special import gammainccinv

        signs = signs[:, :MOST_ANTENNAS] - signs[:, :MOST_ANTENNAS].mean(axis=0)
        powers, directions = np.linalg.eigh(signs.conj().T @ signs / len(signs))
        spectra = fft.fft((signs @ (directions / np.sqrt(powers + 2 * _LOADING))).T)
        shares = powers / (powers + 2 * _LOADING)
        if (terms := shares.sum() ** 2 / (shares @ shares + 1e-30)) < 0.5:
            return {}
        least = _MARGIN * gammainccinv(terms, _FALSE_ALARMS / self._turns.size) / terms
        found = {}
        for user in filter(self._distinct.__getitem__, users):
            matched = fft.fft(self._templates[user] * self._turns).conj()
            power = np.zeros(matched.shape, np.float32)
            for spectrum in spectra:
                power += np.abs(fft.ifft(matched * spectrum)) ** 2
            power /= power.mean() + 1e-30
            step, peak = np.unravel_index(power.argmax(), power.shape)
            if power[step, peak] > least:
                delay = self._middle(power[step], int(peak))
                found[user] = Arrival(delay, self._offset(power[:, peak]), power[step])
        return found

    def _middle(self, profile: np.ndarray, peak: int) -> float:
        """Of the strong paths near the peak."""
        delays = np.arange(peak - self._taps + 1, peak + self._taps)
        weights = np.maximum(profile.take(delays, mode="wrap") - max(profile[peak] / 2, 1), 0)
        return float(weights @ delays / weights.sum())

    def _offset(self, powers: np.ndarray) -> float:
        """The top of a parabola through the highest and its neighbours."""
        best = int(powers.argmax())
        if not 0 < best < len(powers) - 1:
            return float(self._offsets[best])
        before, top, after = np.sqrt(powers[best - 1 : best + 2])
        shift = (after - before) / (2 * (2 * top - before - after) + 1e-30)
        return float(self._offsets[best] + shift * self.resolution / 2)
