"""Whether a frame's samples fit its channel to the end. If they stop, samples were lost in it."""

import functools
import math

import numpy as np

from .. import _kernel
from ..waveform.layout import Layout
from .offsets import WipedData

_WORTH_A_LOOK, _SIGNIFICANT = 4, 6.5  # standard errors
_ANTENNAS_FOR_OFDM = 8  # each symbol has so many samples that these suffice
_LEAST_FALL = 0.25  # of the signs' correlation with the fit
_LEAST_RISE = 1.4  # times, of the soft symbols' error
_CROSSING_TOGETHER = 2.5  # antennas' worth of fit that a slow turn can take away at once
_ONE_SIGNAL = 0.3  # the mean squared correlation of antennas that hear one user and little else


@functools.lru_cache(maxsize=4)
def _wiper(points: bytes) -> WipedData:
    return WipedData(np.frombuffer(points, np.complex64))


@functools.lru_cache(maxsize=4)
def _harmless_error(packed_points: bytes) -> float:
    """A mean squared error of soft symbols that is clearly below that of randomly turned ones."""
    points = np.frombuffer(packed_points, np.complex64)
    turned = np.outer(np.exp(1j * np.arange(44)), points).ravel()
    return min(0.75 * float(np.mean(np.abs(turned[:, None] - points).min(axis=1) ** 2)), 0.15)


def _roundness(soft: np.ndarray, points: np.ndarray) -> float:
    """0 if the symbols' fourth power is as steady as the points', and 1 if it has no direction."""
    squares, ideal = (np.square(each).ravel() for each in (soft, points))
    steadiness = abs(squares @ squares) / (np.vdot(squares, squares).real + 1e-30)
    possible = abs(ideal @ ideal) / np.vdot(ideal, ideal).real
    return 1.0 if possible < 0.1 else float(1 - steadiness / possible)


def _crosses_a_quadrant(items: np.ndarray, fits: np.ndarray, place: int) -> bool:
    """Whether a carrier offset explains the step in the `fits` of a single carrier's `items`.

    The signs of one strong user stand still as its phase turns, and then jump, antenna by antenna.
    """
    fall, antennas = fits[:place].mean() - fits[place:].mean(), items.shape[1]
    if abs(fall) * antennas > _CROSSING_TOGETHER or antennas < 2:
        return False
    signs = _kernel.quantize(items[place:] if fall > 0 else items[:place])[0]
    squares = np.abs(signs.conj().T @ signs / (2 * len(signs))) ** 2
    return bool(squares[np.triu_indices(antennas, 1)].mean() > _ONE_SIGNAL)


class FitCheck:
    """For frames of one layout and length.

    After a loss, a single carrier runs on into noise or another frame, so its signs stop agreeing
    with the fit. OFDM symbols that have slipped still come from the same directions; there, the
    soft symbols leave the constellation.
    """

    def __init__(self, layout: Layout) -> None:
        self._pilots, self._cells = layout.cells()
        self._starts, self._size = layout.symbol_starts(), layout.subcarriers
        counts = np.bincount(self._cells // self._size, minlength=len(self._starts))
        self._data = np.flatnonzero(counts)
        self._first_parts = 2 * layout.users * (np.cumsum(counts) - counts)[self._data]
        self._counts = layout.users * counts[self._data]
        # Symbols with fewer carriers have another fit even when all is well.
        self._alike = np.flatnonzero(self._counts > 0.9 * self._counts.max())
        self._training = np.flatnonzero((counts == 0) & self._pilots.any(axis=(1, 2)))
        cells = np.count_nonzero(self._pilots[self._training].any(axis=2))
        self._overfit = min(layout.users * layout.taps / max(cells, 1), 1)
        energies = np.sum(np.abs(self._pilots[self._training]) ** 2, axis=1)
        # Pilots of one user at a time, or weaker than the data, fit less for that reason alone.
        self._like_data = energies.size > 0 and energies.min() > 0.8 * counts.max()
        self._no_offsets = np.zeros(layout.users)
        # A first look needs only the pilots, the frame's end, and a few symbols before it.
        data = self._data[self._alike]
        chosen = (
            np.union1d(data[:: max(len(data) // 32, 1)], data[-16:])
            if self._size == 1
            else data[-1:]
        )
        symbols = np.concatenate([self._training, chosen])
        self._items = np.flatnonzero(np.isin(self._cells // self._size, chosen))
        own, bins = np.divmod(self._cells[self._items], self._size)
        places = len(self._training) + np.searchsorted(chosen, own)  # among `symbols`
        cells = np.full(len(self._cells), -1)  # the kernel skips the data that keep this
        cells[self._items] = places * self._size + bins
        self._first_look = self._starts[symbols], self._pilots[symbols], cells

    def misfit(
        self,
        frame: np.ndarray,
        indices: np.ndarray,
        soft: np.ndarray,
        points: np.ndarray,
        channel: np.ndarray,
        offsets: np.ndarray | None,
    ) -> int | None:
        """The item of the frame (items, N) near which the fit breaks down, or None."""
        compared = frame.shape[1] if self._size == 1 else min(frame.shape[1], _ANTENNAS_FOR_OFDM)
        model = points, channel, self._no_offsets if offsets is None else offsets, compared
        fits = _kernel.fit_by_symbol(frame, *self._first_look, indices, *model)
        pilots = len(self._training)
        _, evidence, data_fit = _kernel.largest_step(fits[pilots:])
        if self._size > 1:
            symbol = self._ofdm_break(frame, indices, soft, points)
        elif evidence > _WORTH_A_LOOK:
            whole = self._starts, self._pilots, self._cells
            data = _kernel.fit_by_symbol(frame, *whole, indices, *model)[pilots:]
            by_chance = (1 - data.max() ** 2) / math.sqrt(2 * compared)
            good_fit = np.sort(data)[len(data) * 9 // 10]
            symbol = self._break_in(data, _LEAST_FALL * good_fit, by_chance)
            if symbol and _crosses_a_quadrant(frame[self._starts[self._data]], data, symbol):
                return None
        else:
            symbol = None
        pilot_fit = _kernel.largest_step(fits[:pilots])[2]
        if symbol is None and pilots and self._pilots_differ(pilot_fit, data_fit, compared):
            symbol = 0
        return None if symbol is None else int(self._starts[self._data[self._alike[symbol]]])

    def _ofdm_break(
        self, frame: np.ndarray, indices: np.ndarray, soft: np.ndarray, points: np.ndarray
    ) -> int | None:
        errors = (soft - points.take(indices)).view(np.float32).ravel()
        means = np.add.reduceat(errors * errors, self._first_parts) / self._counts
        quality = -np.log(means.take(self._alike) + 1e-9)
        by_chance = 1 / math.sqrt(self._counts[self._alike[0]])
        symbol = self._break_in(quality, math.log(_LEAST_RISE), by_chance)
        if symbol is not None and means.max() > _harmless_error(points.tobytes()):
            return symbol
        # If the last symbol shows no constellation, the loss may lie before all the data.
        if means[-1] > 0.35 / len(points) and _roundness(soft[self._items], points) > 0.6:
            return 0 if self._has_slipped(soft, points) or self._prefixes_vanish(frame) else None
        return None

    def _break_in(self, fits: np.ndarray, least: float, by_chance: float) -> int | None:
        place, evidence, _ = _kernel.largest_step(fits)
        found = evidence > _WORTH_A_LOOK and self._is_a_break(fits, place, least, by_chance)
        return place if found else None

    def _is_a_break(self, fits: np.ndarray, place: int, least: float, by_chance: float) -> bool:
        """A fall that is large, significant and sudden; drift and fading are gradual."""
        if fits[:place].mean() < fits[place:].mean():  # the channel was fitted to the later part
            if place * self._size < 6:
                return False
            fits, place = fits[::-1], len(fits) - place
        good, bad = fits[:place], fits[place:]
        fall, near = good.mean() - bad.mean(), max(2, 16 // self._size)
        # The symbols on either side of the break may hold some of both.
        deviations = np.concatenate([good[:-1] - good.mean(), bad[1:] - bad.mean(), [0]])
        spread = max(np.std(deviations), by_chance)
        if len(bad) < 6 and self._size == 1 and bad.mean() > good.min() - 3 * spread / len(bad):
            return False  # a few vectors in which the users nearly cancel
        return bool(
            fall > least
            and fall > _SIGNIFICANT * spread * math.sqrt(1 / len(good) + 1 / len(bad))
            and good[-near:].mean() - bad[:near].mean() > 0.5 * fall
        )

    def _has_slipped(self, soft: np.ndarray, points: np.ndarray) -> bool:
        """Whether the phase of the last symbols, with the data wiped out, runs across the band."""
        first = self._first_parts[-2:][0] // (2 * soft.shape[1])
        cells = self._cells[first:] - self._cells[first] // self._size * self._size
        wiped = np.zeros((cells.max() // self._size + 1, self._size, soft.shape[1]), np.complex64)
        wiped.reshape(-1, soft.shape[1])[cells] = _wiper(points.tobytes())(soft[first:])
        spectra = np.abs(np.fft.fft(wiped, axis=1)) ** 2
        # Each user counts alike, or the large errors of a weak one would make peaks by chance.
        powers = np.sum(spectra / (spectra.mean(axis=1, keepdims=True) + 1e-30), axis=(0, 2))
        terms = len(self._first_parts[-2:]) * soft.shape[1]  # in each of those sums
        significant = powers.max() / powers.mean() > 1 + 6 / math.sqrt(terms) + 14 / terms
        return bool(
            significant
            and powers.max() > 3 * powers[0]
            and powers.argmax() not in (1, self._size - 1)
        )

    def _prefixes_vanish(self, frame: np.ndarray) -> bool:
        """Whether the cyclic prefixes match their symbols' ends at first, and later no more."""
        prefix = min(self._starts[0], np.diff(self._starts)[-6:].min(initial=1 << 30) - self._size)
        if prefix < 2 or len(self._starts) < 4:
            return False
        times = np.add.outer(
            self._starts[[0, *range(-min(len(self._starts) - 2, 6), 0)]], range(-prefix, 0)
        )
        early, late = (_kernel.quantize(frame[times + lag])[0] for lag in (0, self._size))
        # The means over all symbols are the ADCs' thresholds, which match anywhere.
        early -= early.mean(axis=(0, 1))
        matches = np.mean(early * late.conj(), axis=(1, 2)) / 2
        clear = abs(matches[0]) > 0.15 + 3 / math.sqrt(early[0].size)
        return bool(clear and abs(matches[1:].mean()) < 0.15 * abs(matches[0]))

    def _pilots_differ(self, pilot_fit: float, data_fit: float, antennas: int) -> bool:
        """Whether the pilots fit far worse than all the data; or far better, beyond overfitting."""
        real_share = (pilot_fit**2 - self._overfit) / max(1 - self._overfit, 1e-3)
        margin = 3 / math.sqrt(antennas * self._size * len(self._training))
        if self._like_data and pilot_fit < 0.75 * data_fit - margin:
            return True
        return data_fit < 0.75 * math.sqrt(max(real_share, 0)) - margin
