"""How much a window of the stream looks like one mark, and whether chance could explain it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _kernel, checks
from ..air.noise import complex_normal, generator
from ..waveform.layout import Mark
from .tables import lookup_tables, screen_filters

# In subcarriers. Every offset within ±0.5 is within 1/6 of one of these, which loses about 10 %.
_TRIED_OFFSETS = (-1 / 3, 0, 1 / 3)
# A lower side peak stays below the main one at any such offset.
_LEAST_ALIAS = 0.25
_RIDGE = 1e-6  # a user whose pilots are constant has nothing left once the DC is gone
_MANY_TAPS = 24  # from here on, FFTs correlate faster
_LAGS_PER_NEIGHBOUR = 8  # a lag stands for one more with every so many, as in lib/sync/chance.h


class Preamble:
    """One stretch of pilots as a mark in time.

    Its statistic is the share of a window's energy that lies in the span of the pilots, over all
    antennas, averaged over the channel's `taps` delays.

    Args:
        parts: one mark; or adjacent OFDM symbols with the same users, to be matched as one.

    Attributes:
        start: the mark's first item in the frame.
        length: of the window.
        size: the same without the cyclic prefix at its start.
        rank: the dimension of the pilots' span: the users, less those who repeat the others.
        span: the items from the mark's start that the statistic reads.
        aliases: the shifts at which a comb has side peaks, up to half a symbol.
        alias_height: that of the highest, over the main peak's.

    Raises:
        ValueError: these pilots cannot mark a position.
    """

    def __init__(self, parts: Sequence[Mark], taps: int) -> None:
        self._samples = _independent_columns(np.concatenate([part.samples for part in parts]))
        self.start, self.taps = parts[0].start, taps
        self.length, self.rank = self._samples.shape
        self.span = self.length + taps - 1
        self._symbols = [
            (part.start - self.start, len(part.samples), part.carriers)
            for part in parts
            if part.carriers is not None
        ]
        self.size = used = self.length
        shifts, far_shifts, offsets = range(1, self.length), range(0), np.zeros(1)
        if self._symbols:
            carriers = np.any([carriers for _, _, carriers in self._symbols], axis=0)
            subcarriers, used = len(carriers), _distinct_pilots(parts, carriers)
            self.size -= len(parts[0].samples) - subcarriers
            # A comb repeats by design, ever more weakly; only its nearest shifts have to differ.
            main_lobe = math.ceil(2 * subcarriers / carriers.sum())
            shifts = range(main_lobe, subcarriers // (2 * self.rank))
            far_shifts = range(max(main_lobe, shifts.stop), subcarriers // 2 + 1)
            offsets = np.array(_TRIED_OFFSETS) / subcarriers
        if used <= self.rank * taps:
            raise ValueError(
                f"pilots: got {used} pilots for {self.rank * taps} unknowns at each antenna; "
                "they fit any signal, so they cannot mark a position. Expected more"
            )
        basis = np.linalg.qr(self._samples.astype(complex))[0]
        self._basis = self._correlated = np.ascontiguousarray(basis.T, np.complex64)
        kept = _kept_when_shifted(basis)
        if (most := kept[shifts.start : shifts.stop].max(initial=0)) > (1 + self.rank / used) / 2:
            raise ValueError(
                f"pilots: shifted in time they keep {most:.0%} of their energy in their "
                "own span, as DFT pilots do, and cannot mark a position; expected scrambled ones"
            )
        self.aliases = [
            shift
            for shift in far_shifts
            if kept[shift] > _LEAST_ALIAS and kept[shift] == kept[shift - 1 : shift + 2].max()
        ]
        self.alias_height = float(kept[self.aliases].max(initial=0))
        rotations = np.exp(2j * np.pi * np.outer(np.arange(self.length), offsets))
        tried = self._samples[:, :, None] * rotations[:, None]  # (length, users, offsets)
        tried -= tried.mean(axis=0)
        tried = (tried / np.linalg.norm(tried, axis=0).clip(1e-30)).reshape(self.length, -1)
        self._tried = tried.astype(np.complex64)
        self._overlaps = tried.conj().T @ tried + _RIDGE * np.eye(tried.shape[1])
        self._delays = np.convolve(np.ones(self.length), np.ones(taps))  # that take in each item

    def plan(self) -> dict[str, Any]:
        """The mark as the kernel's search takes it."""
        return lookup_tables(self._correlated) | {
            "screen": screen_filters(self._correlated, self.taps),
            "start": self.start,
            "items": self._correlated.shape[1],
            "length": self.length,
            "rank": self.rank,
            "basis": self._basis.view(np.float32),
            "symbol_ends": [start + length for start, length, _ in self._symbols],
            "carriers": [carriers for _, _, carriers in self._symbols],
        }

    def chance_when_clean(self, antennas: int) -> float:
        """`chance` for the pilots themselves, over a typical channel and without noise."""
        channel = complex_normal(generator(0, "preamble"), (self.rank, antennas))
        window = np.pad(self._samples @ channel, ((0, self.taps - 1), (0, 0)))
        return self.chance(window, self.shares(window)[0])

    def shares(self, samples: np.ndarray, roughly: bool = False) -> np.ndarray:
        """The statistic for a mark that starts at each item which has `span` items from it on."""
        energies = _kernel.correlate(samples, self._basis, roughly)
        count = len(energies) - self.taps + 1
        total = sum(energies[delay : delay + count] for delay in range(self.taps))
        return total / (2 * self.length * samples.shape[1] * self.taps)

    def chance(self, samples: np.ndarray, share: float) -> float:
        """How likely so large a share is without pilots, in a window as correlated as this one."""
        window = self._signs(samples)
        mean = min(self.rank / self.length * self._crowding(window), 0.999)
        return self._tail(share, mean, self.rank, *self._components(window))

    def chance_when_impaired(self, samples: np.ndarray) -> float:
        """Like `chance`, allowing for silent users, frequency offsets and DC offsets. It is slower.

        Each user gets the frequency offset that fits best, and the share is taken for the strongest
        user, the strongest two, and so on. The least of their chances is multiplied by the number
        of choices that it was picked from (Bonferroni).
        """
        window = self.signs_without_dc(samples)
        each_user = self._crowding(window) / (self.length - 1)  # the DC took one dimension
        components, least = self._components(window), 1.0
        offsets = self._tried.shape[1] // self.rank
        for count, share in enumerate(self.fitted_shares(window[None])[0], 1):
            choices = self.rank * math.comb(self.rank, count) * offsets**count
            chance = self._tail(share, min(count * each_user, 0.999), count, *components)
            least = min(least, choices * chance)
        return least

    def fitted_shares(self, windows: np.ndarray) -> np.ndarray:
        """The shares (count, rank) of the strongest 1, 2, ... users, each at its best offset.

        Args:
            windows: (count, span, N), each from `signs_without_dc`.
        """
        count, offsets = len(windows), self._tried.shape[1] // self.rank
        found = _correlations(windows, self._tried)  # (count, users × offsets, delays × N)
        fits = _energies(found).reshape(count, self.rank, offsets)
        each, users = np.arange(count)[:, None], np.argsort(-fits.max(axis=2), kind="stable")
        chosen = offsets * users + fits.argmax(axis=2)[each, users]
        # What each user adds to those before it: their pilots are not quite orthogonal.
        factor = np.linalg.cholesky(self._overlaps[chosen[:, :, None], chosen[:, None]])
        added = _energies(np.linalg.inv(factor).astype(np.complex64) @ found[each, chosen])
        return added.cumsum(axis=1) / np.maximum(_energies(windows) @ self._delays, 1)[:, None]

    def signs_without_dc(self, samples: np.ndarray) -> np.ndarray:
        """The window's signs less each antenna's mean, scaled back to the power of signs."""
        window = self._signs(samples)
        window = window - window.mean(axis=0)
        power = np.vdot(window, window).real / window.size
        return window * math.sqrt(2 / power) if power > 1e-6 else 0 * window

    def _signs(self, samples: np.ndarray) -> np.ndarray:
        window, has_nan = _kernel.quantize(samples[: self.span])
        return np.nan_to_num(window) if has_nan else window

    @staticmethod
    def _tail(share: float, mean: float, rank: int, weight: float, components: float) -> float:
        """The chance of so large a share in `rank` dimensions that hold `mean` on average."""
        from scipy.special import betainc

        level = min(max(mean + (share - mean) / (weight * components), 0), 1)
        total = components * rank / mean
        return float(betainc(total * (1 - mean), total * mean, 1 - level))

    def _components(self, window: np.ndarray) -> tuple[float, float]:
        """The weight and the number of equal components that stand in for the window.

        Each of the window's principal components has a beta-distributed share. Their weighted sum
        is taken as that of equal components, as strong as the strongest and as many as give the
        same variance, which errs towards a heavier tail.
        """
        spread, strongest = self._spectrum(window)
        flat = 1 / self.length
        weight = max(strongest - flat, 1e-6) / (1 - flat)
        return weight, max((spread - flat) / (1 - flat) / weight**2, 1)

    def _crowding(self, window: np.ndarray) -> float:
        """The mean share of pilots with other phases, over that in white noise.

        OFDM data crowd into their carriers, and have prefixes.
        """
        power = 0.0
        for start, length, carriers in self._symbols:
            size, last = len(carriers), window[start + self.taps - 1 :][:length]
            folded = last[-size:] + np.pad(last[:-size], ((2 * size - length, 0), (0, 0)))
            power += np.mean(np.abs(np.fft.fft(folded, axis=0)[carriers]) ** 2)
        return max(power / (2 * self.length), 1)

    def _spectrum(self, window: np.ndarray) -> tuple[float, float]:
        """Of the components' shares of the energy: the sum of their squares, and the largest."""
        first, energy = window[: self.length], 2 * self.length * window.shape[1]
        gram = first @ first.conj().T if self.length < window.shape[1] else first.conj().T @ first
        gram /= energy
        square = gram @ gram
        spread = max(float(np.vdot(gram, gram).real), 1e-12)
        largest = float(np.vdot(square, square).real) ** 0.25  # a close bound, and far quicker
        delayed = spread  # delayed copies of the antennas count as more antennas
        lag = 1
        while lag < self.taps:
            count = min(max(lag // _LAGS_PER_NEIGHBOUR, 1), self.taps - lag)
            lagged = first.conj().T @ window[lag + count // 2 :][: self.length] / energy
            weight = 2 * count * (1 - (lag + (count - 1) / 2) / self.taps)
            delayed += weight * np.vdot(lagged, lagged).real
            lag += count
        return delayed / self.taps, min(largest * delayed / spread / self.taps, 1)


def check_rate(false_alarm_rate: Any) -> float:
    return checks.real_number("false_alarm_rate", false_alarm_rate, 1e-30, 0.01)


def _correlations(windows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Of windows (count, span, N) with columns (length, C), as (count, C, delays × N)."""
    from scipy import fft

    (count, span, _), (length, width) = windows.shape, columns.shape
    if (taps := span - length + 1) < _MANY_TAPS:
        delayed = windows.take(np.add.outer(np.arange(length), np.arange(taps)), axis=1)
        return columns.conj().T @ delayed.reshape(count, length, -1).astype("c8", copy=False)
    size = fft.next_fast_len(span)
    spectra = fft.fft(windows.swapaxes(1, 2).astype("c8"), size)
    each = [fft.ifft(spectra * one.conj())[..., :taps].copy() for one in fft.fft(columns.T, size)]
    return np.stack(each, axis=1).reshape(count, width, -1)


def _energies(values: np.ndarray) -> np.ndarray:
    """The squared magnitudes, added up along the last axis."""
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    return np.einsum("...i,...i", parts, parts).astype(float)


def _independent_columns(samples: np.ndarray) -> np.ndarray:
    """Users who are told apart across symbols, by a cover code, look the same within one."""
    if np.linalg.matrix_rank(samples, 1e-6 * np.linalg.norm(samples, 2)) == samples.shape[1]:
        return samples
    kept: list[int] = []
    for user in range(samples.shape[1]):
        values = np.linalg.svd(samples[:, [*kept, user]].astype(complex), compute_uv=False)
        if len(values) > len(kept) and values[-1] > 1e-6 * values[0]:
            kept.append(user)
    return samples[:, kept]


def _distinct_pilots(parts: Sequence[Mark], carriers: np.ndarray) -> int:
    """The pilot cells of these OFDM symbols, less those that only repeat another symbol's."""
    if len(parts) == 1:
        return int(carriers.sum())
    cells = np.fft.fft([part.samples[-len(carriers) :] for part in parts], axis=1)
    return int(np.linalg.matrix_rank(cells.swapaxes(0, 1), 1e-4 * np.abs(cells).max()).sum())


def _kept_when_shifted(basis: np.ndarray) -> np.ndarray:
    """For each shift in time, the share of the pilots' energy that stays in their span."""
    length, rank = basis.shape
    spectra = np.fft.fft(basis, 2 * length, axis=0)
    overlaps = np.zeros(2 * length)
    for one in spectra.T:
        overlaps += np.sum(np.abs(np.fft.ifft(spectra * one.conj()[:, None], axis=0)) ** 2, axis=1)
    return overlaps[:length] / rank
