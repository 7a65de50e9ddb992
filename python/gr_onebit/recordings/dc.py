"""Removes each antenna's DC offset from a stream, piece by piece."""

from collections import deque

import numpy as np

MEAN_ITEMS = 1024
_WINDOW_SAMPLES, _FEWEST_MEANS = 1 << 18, 8


class DcRemover:
    """The DC is the median of the latest means, so it may drift, and a wild sample cannot move it.

    Attributes:
        window: how many items those means cover.
    """

    def __init__(self, antennas: int) -> None:
        means = max(_WINDOW_SAMPLES // antennas // MEAN_ITEMS, _FEWEST_MEANS)
        self.window = means * MEAN_ITEMS
        self._means: deque[np.ndarray] = deque(maxlen=means)

    def __call__(self, piece: np.ndarray) -> np.ndarray:
        """Of complex64 (count, N). Items of zeros, with which drivers fill gaps, stay so."""
        heard = piece.any(axis=1)
        usable = heard & ~np.isnan(piece).any(axis=1)
        for start in range(0, len(piece), MEAN_ITEMS):
            part = slice(start, start + MEAN_ITEMS)
            if len(values := piece[part][usable[part]]) > MEAN_ITEMS // 2:
                self._means.append(values.mean(axis=0, dtype=complex).view(float))
        if self._means:
            dc = np.median(self._means, axis=0).astype(np.float32).view(np.complex64)
        elif usable.sum() > MEAN_ITEMS // 16:  # the stream is short, or mostly gaps
            dc = piece[usable].mean(axis=0, dtype=complex).astype(np.complex64)
        else:
            return piece
        return np.where(heard[:, None], piece - dc, np.complex64(0))
