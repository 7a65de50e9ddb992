"""From a radio's sample rate and centre frequency to the senders', piece by piece."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from .dc import DcRemover

# The filter is flat to 0.44 of the lower rate, and 60 dB down from 0.56 on.
_HALF_FILTER, _KAISER_BETA = 16, 6.0  # samples at the lower rate
_LARGEST_TERM = 1 << 16  # of the ratio, which is then within 8 ppm; the filter grows with it


def nearest_ratio(ratio: float) -> Fraction:
    """The fraction that a `Resampler` can take in its place."""
    if ratio > 1:
        return 1 / nearest_ratio(1 / ratio)
    return Fraction(ratio).limit_denominator(_LARGEST_TERM)


class Resampler:
    """Removes each antenna's DC, moves the frequency `tune` to 0, and changes the rate.

    The radio's DC must go first, or the shift would make a tone of it. Output item m lies at
    input item m / ratio, without delay. An item with NaN gives NaN in the nearest output items
    alone, and a long run of zeros stays one.

    Args:
        ratio: output items for each input item.
        tune: in cycles an input sample.
    """

    def __init__(self, antennas: int, ratio: Fraction, tune: float) -> None:
        from scipy.signal import firwin

        self._up, self._down, self._tune = ratio.numerator, ratio.denominator, tune
        self._half, self._taps = 0, np.ones(1, np.float32)
        if (period := max(self._up, self._down)) > 1:
            self._half = _HALF_FILTER * period
            taps = firwin(2 * self._half + 1, 1 / period, window=("kaiser", _KAISER_BETA))
            self._taps = (self._up * taps).astype(np.float32)
        self._antennas, self._without_dc = antennas, DcRemover(antennas)

    def run(self, pieces: Iterable[np.ndarray], first: int = 0) -> Iterator[np.ndarray]:
        """An unbroken stretch that begins at input item `first`, in complex64 pieces (count, N).

        The result does not depend on how the stretch is cut.
        """
        held, end, done = np.zeros((0, self._antennas), np.complex64), first, self._item(first)
        for block in _blocks(pieces, self._without_dc.window):
            held, end = np.concatenate([held, self._tuned(block, end)]), end + len(block)
            if (ready := self._item(end - self._half // self._up - 1)) > done:
                yield self._filtered(held, end - len(held), done, ready)
                done = ready
                needed = (done * self._down - self._half) // self._up
                held = held[max(needed - (end - len(held)), 0) :]
        if self._item(end) > done:
            yield self._filtered(held, end - len(held), done, self._item(end))

    def _item(self, input_item: int) -> int:
        """The first output item that is not before it."""
        return -(-input_item * self._up // self._down)

    def _tuned(self, block: np.ndarray, first: int) -> np.ndarray:
        block = self._without_dc(block)
        turns = self._tune * np.arange(first, first + len(block)) % 1
        return block * np.exp(-2j * np.pi * turns).astype(np.complex64)[:, None]

    def _filtered(self, held: np.ndarray, first: int, start: int, stop: int) -> np.ndarray:
        """Output items `start` to `stop` − 1, of input that begins at item `first`."""
        from scipy.signal import upfirdn

        spoilt = np.flatnonzero(np.isnan(held).any(axis=1))
        parts = (np.nan_to_num(held) if len(spoilt) else held).view(np.float32)
        # Zeros before the filter put item `start` on upfirdn's grid.
        centre = start * self._down - first * self._up + self._half
        taps, skipped = np.pad(self._taps, (-centre % self._down, 0)), -(-centre // self._down)
        parts = upfirdn(taps, parts, self._up, self._down, axis=0)[skipped:][: stop - start]
        output = np.ascontiguousarray(parts, np.float32).view(np.complex64)
        nearest = np.rint((first + spoilt) * (self._up / self._down)).astype(int) - start
        output[nearest[(nearest >= 0) & (nearest < len(output))]] = np.nan
        return output


def _blocks(pieces: Iterable[np.ndarray], items: int) -> Iterator[np.ndarray]:
    """The same stream in blocks of so many items, and what is left."""
    waiting, count = [], 0
    for piece in pieces:
        waiting.append(piece)
        count += len(piece)
        if count >= items:
            joined, count = np.concatenate(waiting), count % items
            whole = len(joined) - count
            yield from np.split(joined[:whole], whole // items)
            waiting = [joined[whole:]]
    if count:
        yield np.concatenate(waiting)
