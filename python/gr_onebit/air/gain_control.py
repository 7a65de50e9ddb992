"""Automatic gain control for a stream: each antenna's power, as known at each item.

The power is the mean since the signal's level last jumped, so it is there from the first item on,
and moves ever less. Jumps are judged on the power of the whole array. Every sum runs item by item,
so that the result is the same to the last bit however the stream is cut.
"""

import numpy as np

_WINDOW = 16  # items over which the present level is measured
_RISE = 4.0  # a level this many times the mean is a new burst
_SILENCE, _END_OF_SILENCE = 0.25, 0.5  # of the mean; apart, so that noise cannot toggle them
# A silence keeps the gain for the next burst, or for the rest of a frame with quiet symbols. After
# a click it is kept only briefly: for a few times as long as the loud signal lasted.
_LONGEST_HOLD, _HOLD_PER_ITEM = 4096, 8
_MEMORY = 1 << 15  # items; then the past loses half its weight
_SPAN = 1024  # items searched for a jump at once


class GainControl:
    """Zeros, NaN and infinity say nothing of the level, and are left out."""

    def __init__(self, antennas: int) -> None:
        self._antennas = antennas
        self._last_totals = np.zeros(_WINDOW - 1)
        self._restart()

    def powers(self, samples: np.ndarray) -> np.ndarray:
        """For the next samples (T, N), the mean power (T, N) to set the gain by. It is positive."""
        energies = np.square(samples.real, dtype=float) + np.square(samples.imag, dtype=float)
        energies[~np.isfinite(energies)] = 0
        totals, powers = energies.sum(axis=1), np.ones(energies.shape)
        heard = np.flatnonzero(totals)
        if not len(heard):
            return powers
        totals = totals[heard]
        padded = np.concatenate([self._last_totals, totals])
        self._last_totals = padded[len(totals) :]
        windows = np.add.accumulate([padded[lag:][: len(totals)] for lag in range(_WINDOW)])[-1]
        done = 0
        while done < len(heard):
            span = slice(done, done + _SPAN)
            if self._held_level is None:
                found = self._track(energies[heard[span]], totals[span], windows[span])
            else:
                found = self._hold(windows[span], self._held_level)
            powers[heard[span][: len(found)]] = found
            done += len(found)
        return powers

    def _restart(self) -> None:
        self._sums, self._counts = np.zeros(self._antennas), np.zeros(self._antennas)
        self._total, self._items, self._hold_left = 0.0, 0, 0
        self._held_level: float | None = None

    def _track(self, energies: np.ndarray, totals: np.ndarray, windows: np.ndarray) -> np.ndarray:
        """The powers up to the next jump."""
        count = min(len(totals), _MEMORY - self._items)
        running, recent = _running_sum(self._total, totals[:count]), windows[:count] / _WINDOW
        earlier = self._items + np.arange(1, count + 1) - _WINDOW  # the items before the window
        level = (running[1:] - windows[:count]) / np.maximum(earlier, 1)
        rises, falls = recent > _RISE * level, recent < _SILENCE * level
        jumps = np.flatnonzero((rises | falls) & (earlier >= _WINDOW))
        # The item that shows a rise belongs to the new burst, and one that shows a fall to the old.
        taken = int(jumps[0] + (not rises[jumps[0]])) if len(jumps) else count
        sums = _running_sum(self._sums, energies[:taken])
        counts = _running_sum(self._counts, energies[:taken] > 0)
        self._sums, self._counts, self._total = sums[-1], counts[-1], float(running[taken])
        self._items += taken
        if len(jumps) and rises[jumps[0]]:
            self._restart()
        elif len(jumps):
            self._held_level = float(level[jumps[0]])
            self._hold_left = min(_LONGEST_HOLD, _HOLD_PER_ITEM * self._items)
        if self._items == _MEMORY:
            self._sums, self._counts = self._sums / 2, self._counts / 2
            self._total, self._items = self._total / 2, _MEMORY // 2
        return _means(sums[1:], counts[1:])

    def _hold(self, windows: np.ndarray, level: float) -> np.ndarray:
        """The powers up to the end of a silence. One that lasts becomes the new level."""
        windows = windows[: self._hold_left]
        loud = np.flatnonzero(windows > _END_OF_SILENCE * _WINDOW * level)
        taken = int(loud[0]) if len(loud) else len(windows)
        powers = np.broadcast_to(_means(self._sums, self._counts), (taken, self._antennas))
        self._hold_left -= taken
        if len(loud):
            self._held_level = None
        elif not self._hold_left:
            self._restart()
        return powers


def _running_sum(start: float | np.ndarray, values: np.ndarray) -> np.ndarray:
    """`start`, and then the sum after each row."""
    return np.cumsum(np.concatenate([np.asarray(start)[None], values]), axis=0)


def _means(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.divide(sums, counts, out=np.ones(sums.shape), where=sums > 0)
